// Brings the console to something that looks like a shell's prompt, logging in on the way.
import { Failure } from '../../../text/failure.ts';
import { quotable, withoutEscapes } from '../../console/escapes.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { ShellConsole } from '../agent/shell-console.ts';
import type { Login } from './login.ts';
import { lastLine, promptOf } from './prompts.ts';
import { WakeKeys, type SystemState } from './wake-keys.ts';

/** A line that has stood this long is a prompt, and not the start of something longer. */
const SETTLE_MS = { shell: 100, other: 300 };
const SILENCE_SECONDS = 120;
const LIMIT_SECONDS = 900;
const TAIL_BYTES = 2048;
/** The last client did not wait for all of its agent's replies. */
const OLD_REPLIES = /<\w{8}:[^<>\n]*>/g;
/** What a terminal with no shell behind it echoes of our keys. */
const MERE_ECHO = /^(\s|#|\^[CU])*$/;
const CURSOR_QUERY = '\x1b[6n';
const CURSOR_POSITION = '\x1b[24;80R';

export class PromptSearch {
  private tail = '';
  /** Text that is shown once its line is whole. */
  private unshown = '';
  private heardAt = performance.now();
  private readonly giveUpAt = performance.now() + LIMIT_SECONDS * 1000;
  private readonly wakeKeys: WakeKeys;

  constructor(
    private readonly console: ShellConsole,
    private readonly login: Login,
    private readonly state: SystemState,
  ) {
    this.wakeKeys = new WakeKeys((keys) => this.press(keys), state);
  }

  /** `earlier` is what the console printed last; without it, Enter is pressed. Returns the prompt. */
  async reach(earlier?: string): Promise<string> {
    this.tail = earlier?.slice(-TAIL_BYTES) ?? '';
    if (!MERE_ECHO.test(this.tail)) this.wakeKeys.noteText();
    const isAwaited = earlier !== undefined && this.state === 'booting';
    if (!isAwaited && !['shell', 'login'].includes(promptOf(this.tail))) this.wakeKeys.pressEnter();
    try {
      for (await this.settle(); !this.isAtShell(); await this.settle()) this.answer();
      // Of a system that was running, the prompt is no news.
      this.unshown = this.state === 'running' ? '' : `${this.unshown}\n`;
      return lastLine(this.tail);
    } finally {
      this.show();
    }
  }

  /** Reads until the text has paused. Kernel messages do not count as text. */
  private async settle(): Promise<void> {
    for (let since = performance.now(); ;) {
      this.checkLimits();
      const prompt = promptOf(this.tail) === 'shell' ? 'shell' : 'other';
      if (prompt === 'shell' && this.state === 'running') return;
      const arrival = await this.console.next(since + SETTLE_MS[prompt]);
      if (arrival?.kind === 'text') {
        this.hear(arrival.bytes);
        since = performance.now();
        continue;
      }
      if (arrival) this.heardAt = performance.now();
      if (!arrival || performance.now() >= since + SETTLE_MS[prompt]) return;
    }
  }

  /** Whatever stands on a fresh line after Enter is a prompt, however it ends. */
  private isAtShell(): boolean {
    const prompt = promptOf(this.tail);
    const isAnswer = this.wakeKeys.count > 0 && this.tail.includes('\n');
    if (prompt === 'bootloader' && isAnswer) {
      const where = `the board is at its bootloader's prompt, "${quotable(lastLine(this.tail))}"`;
      throw new Failure(`found no shell: ${where}; boot a system first`, ExitStatus.bootFailed);
    }
    return prompt === 'shell' || (prompt === 'unknown' && isAnswer && !this.asksForPassword());
  }

  /** login speaks the board's language. */
  private asksForPassword(): boolean {
    return this.login.isPasswordDue && /: *$/.test(lastLine(this.tail));
  }

  private answer(): void {
    const prompt = promptOf(this.tail);
    if (prompt === 'login' || prompt === 'password' || this.asksForPassword()) {
      this.show();
      if (prompt === 'login') this.login.typeName();
      else this.login.typePassword();
      this.tail = '';
      this.wakeKeys.noteLogin();
    } else if (prompt === 'none' && this.tail.endsWith(CURSOR_QUERY)) {
      // A profile that runs `resize` waits for this.
      this.press(CURSOR_POSITION);
    } else if (prompt === 'continuation') this.wakeKeys.endOpenQuote();
    else if (prompt === 'enter' || this.wakeKeys.isDue(lastLine(this.tail)))
      this.wakeKeys.pressEnter();
  }

  private press(keys: string): void {
    this.show();
    this.console.raw.send(keys);
    this.tail = '';
    this.login.isPasswordDue = false;
  }

  private hear(bytes: string): void {
    this.tail = (this.tail + bytes).slice(-TAIL_BYTES);
    if (!MERE_ECHO.test(bytes)) {
      this.heardAt = performance.now();
      this.wakeKeys.noteText();
    }
    this.unshown += bytes;
    this.show(this.unshown.lastIndexOf('\n') + 1);
  }

  private show(length: number = this.unshown.length): void {
    const text = this.login.withoutPassword(this.unshown.slice(0, length));
    this.unshown = this.unshown.slice(length);
    const news = withoutEscapes(text).replace(OLD_REPLIES, '').trim();
    if (this.state !== 'running' || news !== '') this.console.show(text);
  }

  private checkLimits(): void {
    const isSilent = performance.now() - this.heardAt > SILENCE_SECONDS * 1000;
    if (!isSilent && performance.now() < this.giveUpAt) return;
    const cause = isSilent
      ? `the board has printed nothing for ${SILENCE_SECONDS} s`
      : `none came within ${LIMIT_SECONDS} s`;
    const advice = 'check that the system starts a shell or a getty on this console';
    throw new Failure(`found no shell: ${cause}; ${advice}`, ExitStatus.timeout);
  }
}
