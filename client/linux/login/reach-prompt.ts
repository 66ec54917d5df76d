// Brings the console to something that looks like a shell's prompt, logging in on the way.
import { now } from '../../../process/deadline.ts';
import { Failure } from '../../../text/failure.ts';
import { quotable, withoutEscapes } from '../../console/escapes.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { ShellConsole } from '../agent/shell-console.ts';
import { answersTo, withoutQueries } from '../agent/terminal-queries.ts';
import type { Login } from './login.ts';
import { lastLine, type PromptKind, promptOf } from './prompts.ts';
import { WakeKeys, type BootProgress } from './wake-keys.ts';

/** A line that has stood this long is a prompt, and not the start of something longer. */
const SETTLE_MS = { shell: 100, other: 300 };
const SILENCE_SECONDS = 120;
const LIMIT_SECONDS = 900;
const TAIL_BYTES = 2048;
/** The last client did not wait for all of its agent's replies. */
const OLD_REPLIES = /<\w{8}:[^<>\n]*>/g;
/** What a terminal with no shell behind it echoes of our keys. */
const MERE_ECHO = /^(\s|#|\^[CQU])*$/;
/** The same of the padding, while the system is still starting. */
const PADDING_ECHO = /^#\r*\n/gm;
/** How long a question must stand. During a boot it may be a menu that goes on by itself. */
const QUESTION_MS = { booting: 45_000, announced: 10_000, running: 10_000 };
/** What comes this soon after Enter, on a console that was silent, is a program's answer to it. */
const REACTION_MS = 1000;
const MOST_REACTIONS = 3;
const ASKING: readonly PromptKind[] = ['shell', 'login', 'password', 'maintenance', 'question'];
const SYSTEMD_MODE = /You are in ((emergency|rescue) mode)/;

export class PromptSearch {
  private tail = '';
  /** Text that is shown once its line is whole. */
  private unshown = '';
  private heardAt = now();
  private readonly giveUpAt = now() + LIMIT_SECONDS * 1000;
  private textAt = now();
  private enterAt = -Infinity;
  /** How often in a row Enter has got an answer, but no prompt. */
  private reactions = 0;
  /** That of systemd, if it has given up the boot. */
  private mode?: string;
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
    const isAsked = ASKING.includes(promptOf(this.tail));
    this.noteMode();
    if (!isAwaited && !isAsked && !this.answerQueries()) this.wakeKeys.pressEnter();
    try {
      for (await this.settle(); !this.isAtShell(); await this.settle()) await this.answer();
      this.answerQueries();
      // Of a system that was running, the prompt is no news.
      this.unshown = this.state === 'running' ? '' : `${this.unshown}\n`;
      this.show();
      this.login.noteEchoShown();
      return lastLine(this.tail);
    } catch (error) {
      this.show();
      throw this.withMode(error);
    }
  }

  private noteMode(): void {
    this.mode = SYSTEMD_MODE.exec(this.tail)?.[1] ?? this.mode;
  }

  private withMode(error: unknown): unknown {
    const noShell = 'found no shell: ';
    if (!this.mode || !(error instanceof Failure) || !error.message.startsWith(noShell))
      return error;
    const message = error.message.replace(noShell, `${noShell}the system is in ${this.mode}, and `);
    return new Failure(message, error.status);
  }

  /** Reads until the text has paused. Kernel messages do not count as text. */
  private async settle(): Promise<void> {
    for (let since = now(); ;) {
      this.checkLimits();
      const prompt = promptOf(this.tail) === 'shell' ? 'shell' : 'other';
      // A prompt that asks for the cursor is whole.
      if (prompt === 'shell' && (this.state === 'running' || answersTo(this.tail) !== '')) return;
      const arrival = await this.console.next(since + SETTLE_MS[prompt]);
      if (arrival?.kind === 'text') {
        this.hear(arrival.bytes);
        since = now();
        continue;
      }
      if (arrival) this.heardAt = now();
      if (!arrival || now() >= since + SETTLE_MS[prompt]) return;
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

  private async answer(): Promise<void> {
    if (this.answerQueries()) return;
    const prompt = promptOf(this.tail);
    if (prompt === 'question' || (prompt === 'password' && !this.login.mayTypePassword)) {
      // The user's --expect may have the answer.
      this.show();
      if (now() > this.textAt + QUESTION_MS[this.state]) throw this.questionFailure();
    } else if (prompt === 'maintenance' && /Enter for.*maintenance\s+.*$/.test(this.tail)) {
      this.press('\n');
    } else if (['login', 'password', 'maintenance'].includes(prompt) || this.asksForPassword()) {
      this.show();
      if (prompt === 'login') await this.login.typeName();
      else if (prompt === 'maintenance') await this.login.typeRootPassword();
      else await this.login.typePassword();
      this.tail = '';
      this.reactions = 0;
      this.wakeKeys.noteLogin();
    } else if (prompt === 'continuation') this.wakeKeys.endOpenQuote();
    else if (prompt === 'enter') this.wakeKeys.pressEnter();
    else if (this.wakeKeys.isDue(lastLine(this.tail))) {
      const hasReacted = this.textAt > this.enterAt && this.textAt < this.enterAt + REACTION_MS;
      this.reactions = hasReacted ? this.reactions + 1 : 0;
      if (this.reactions === MOST_REACTIONS) throw this.questionFailure();
      this.enterAt = now();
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
    this.noteMode();
    if (!MERE_ECHO.test(bytes)) {
      this.heardAt = this.textAt = now();
      this.wakeKeys.noteText();
    }
    this.unshown += bytes;
    if (this.login.awaitsEcho && this.unshown.includes('\n')) {
      this.show(this.unshown.indexOf('\n') + 1);
      this.login.noteEchoShown();
    }
    this.show(this.unshown.lastIndexOf('\n') + 1);
  }

  private show(length: number = this.unshown.length): void {
    const text = this.unshown.slice(0, length);
    this.unshown = this.unshown.slice(length);
    const news = withoutEscapes(text).replace(OLD_REPLIES, '').trim();
    if (this.state !== 'running') this.console.show(text);
    else if (news !== '') this.console.show(text.replace(PADDING_ECHO, ''));
  }

  private checkLimits(): void {
    const isSilent = now() - this.heardAt > SILENCE_SECONDS * 1000;
    if (!isSilent && now() < this.giveUpAt) return;
    const cause = isSilent
      ? `the board has printed nothing for ${SILENCE_SECONDS} s`
      : `none came within ${LIMIT_SECONDS} s`;
    const advice = 'check that the system starts a shell or a getty on this console';
    throw new Failure(`found no shell: ${cause}; ${advice}`, ExitStatus.timeout);
  }
}
