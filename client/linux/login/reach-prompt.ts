// Brings the console to something that looks like a shell's prompt, logging in on the way.
import { Failure } from '../../../text/failure.ts';
import { quotable, withoutEscapes } from '../../console/escapes.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { ShellConsole } from '../agent/shell-console.ts';
import { answersTo, withoutQueries } from '../agent/terminal-queries.ts';
import type { Login } from './login.ts';
import { lastLine, promptOf } from './prompts.ts';
import { WakeKeys, type BootProgress } from './wake-keys.ts';

/** A line that has stood this long is a prompt, and not the start of something longer. */
const SETTLE_MS = { shell: 100, other: 300 };
const SILENCE_SECONDS = 120;
const LIMIT_SECONDS = 900;
const TAIL_BYTES = 2048;
/** The last client did not wait for all of its agent's replies. */
const OLD_REPLIES = /<\w{8}:[^<>\n]*>/g;
/** What a terminal with no shell behind it echoes of our keys. */
const MERE_ECHO = /^(\s|#|\^[CU])*$/;
/** How long a question must stand. During a boot it may be a menu that goes on by itself. */
const QUESTION_MS = { booting: 45_000, announced: 10_000, running: 10_000 };
/** What comes this soon after Enter, on a console that was silent, is a program's answer to it. */
const REACTION_MS = 1000;
const MOST_REACTIONS = 3;

export class PromptSearch {
  private tail = '';
  /** Text that is shown once its line is whole. */
  private unshown = '';
  private heardAt = performance.now();
  private readonly giveUpAt = performance.now() + LIMIT_SECONDS * 1000;
  private textAt = performance.now();
  private enterAt = -Infinity;
  /** How often in a row Enter has got an answer, but no prompt. */
  private reactions = 0;
  private readonly wakeKeys: WakeKeys;

  constructor(
    private readonly console: ShellConsole,
    private readonly login: Login,
    private readonly state: BootProgress,
  ) {
    this.wakeKeys = new WakeKeys((keys) => this.press(keys), state);
  }

  /** `earlier` is what the console printed last; without it, Enter is pressed. Returns the prompt. */
  async reach(earlier?: string): Promise<string> {
    this.tail = earlier?.slice(-TAIL_BYTES) ?? '';
    if (!MERE_ECHO.test(this.tail)) this.wakeKeys.noteText();
    const isAwaited = earlier !== undefined && this.state === 'booting';
    const isAsked = ['shell', 'login', 'password', 'question'].includes(promptOf(this.tail));
    if (!isAwaited && !isAsked && !this.answerQueries()) this.wakeKeys.pressEnter();
    try {
      for (await this.settle(); !this.isAtShell(); await this.settle()) this.answer();
      this.answerQueries();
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
    if (prompt !== 'shell' && answersTo(this.tail) !== '') return false;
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
    if (this.answerQueries()) return;
    const prompt = promptOf(this.tail);
    if (prompt === 'question' || (prompt === 'password' && !this.login.mayTypePassword)) {
      // The user's --expect may have the answer.
      this.show();
      if (performance.now() > this.textAt + QUESTION_MS[this.state]) throw this.questionFailure();
    } else if (prompt === 'login' || prompt === 'password' || this.asksForPassword()) {
      this.show();
      if (prompt === 'login') this.login.typeName();
      else this.login.typePassword();
      [this.tail, this.reactions] = ['', 0];
      this.wakeKeys.noteLogin();
    } else if (prompt === 'continuation') this.wakeKeys.endOpenQuote();
    else if (prompt === 'enter') this.wakeKeys.pressEnter();
    else if (this.wakeKeys.isDue(lastLine(this.tail))) {
      const hasReacted = this.textAt > this.enterAt && this.textAt < this.enterAt + REACTION_MS;
      this.reactions = hasReacted ? this.reactions + 1 : 0;
      if (this.reactions === MOST_REACTIONS) throw this.questionFailure();
      this.enterAt = performance.now();
      this.wakeKeys.pressEnter();
    }
  }

  /** A profile that runs `resize` waits for this, and so do some prompts. */
  private answerQueries(): boolean {
    const answers = answersTo(this.tail);
    if (answers === '') return false;
    this.console.raw.send(answers);
    this.tail = withoutQueries(this.tail);
    return true;
  }

  private questionFailure(): Failure {
    const lines = withoutEscapes(this.tail).split(/[\r\n]+/);
    const question = quotable(lines.findLast((line) => /\w/.test(line)) ?? '');
    const advice = 'set the system up beforehand, or answer with --expect and --sendcont';
    return new Failure(
      `found no shell: the board asks "${question}"; ${advice}`,
      ExitStatus.bootFailed,
    );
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
      this.heardAt = this.textAt = performance.now();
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
