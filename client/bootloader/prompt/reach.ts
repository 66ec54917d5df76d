// From the reset to the bootloader's first prompt.
import { debug } from '../../../text/debug.ts';
import type { BoardConsole } from '../../console/console.ts';
import { quotable } from '../../console/escapes.ts';
import { type Line, LineCutter } from '../../console/lines.ts';
import { INTERRUPTED, KERNEL_START } from '../../console/signs.ts';
import { labFault } from '../../runtime/exit-status.ts';
import type { Reset } from '../bootloader.ts';
import { DEFAULT_LIMIT_SECONDS, type Dialect, PROMPT_PAUSE_MS, TICK_MS } from './dialect.ts';
import { PASSWORD_PROMPT, PASSWORD_SOURCES, PasswordTypist } from './password.ts';
import type { Prompt } from './prompt.ts';
import { type KeyChoice, StopKeys } from './stop-keys.ts';

const SILENCE_SECONDS = 20;
/** A reset command may flash the board first. */
const RESET_LIMIT_SECONDS = 600;
/** A reset command may only queue the power cycle. */
const LATE_RESET_SECONDS = 6;
/** By then, a stop key that is itself the password has had its chance. */
const UNANSWERED_MS = 3000;
/** A Ctrl-C right behind a typed `reboot` would cancel it. */
const TYPED_RESET_MS = 1500;
const PROBE_AFTER_MS = 1500;
/** What autoboot has started may yet be a second bootloader. */
const MISSED_MS = 3000;

/** The stages on the way, and the key that is pressed again and again in each. */
const KEYS = {
  /** Before the banner, or at a prompt that the reset may yet take away. */
  firmware: 'given',
  parked: 'given',
  banner: 'any',
  countdown: 'asked',
  menu: 'menu',
  /** We have begun to type the password. */
  password: undefined,
  /** Autoboot has started something. */
  missed: undefined,
  prompt: undefined,
} as const satisfies Record<string, KeyChoice | undefined>;

type Stage = keyof typeof KEYS;

function noRestart(seconds: number): string {
  return `the board did not restart within ${seconds} s of its reset`;
}

export class PromptApproach {
  readonly keys: StopKeys;
  private readonly password?: PasswordTypist;
  private readonly startedAt = performance.now();
  private stage: Stage = 'firmware';
  private stageSince = performance.now();
  /** When the reset was done. Undefined while it is under way. */
  private since?: number;
  /** The last line that was no answer to our keys, and when it came. */
  private lastNews?: string;
  private newsAt = performance.now();
  private probedAt = -Infinity;
  /** What has shown, since the reset began, that the board is starting. */
  private startShownBy?: 'news' | 'banner';
  /** We do not know what the board was doing. It may have been switched on just before its reset. */
  private readonly mayBeStarting: boolean;
  /** The line on which the board stood when we last pressed a key. */
  private restingLine = '';
  /** The present line is the board's answer to Ctrl-C. */
  private isAnswer = false;
  /** The present line has been taken for a prompt, and the rest of it is our own typing. */
  private isOnPromptLine: boolean;
  /** The bootloader's question for a password: on the present line, or on an earlier one. */
  private question?: 'open' | 'answered' | 'past';
  private askedAt?: number;

  constructor(
    private readonly console: BoardConsole,
    private readonly dialect: Dialect,
    private readonly prompt: Prompt,
    private readonly reset: Reset | undefined,
  ) {
    this.keys = new StopKeys(console, dialect);
    if (dialect.password) this.password = new PasswordTypist(console, dialect.password);
    if (reset?.isTyped) this.keys.holdGivenKey(TYPED_RESET_MS);
    this.isOnPromptLine = reset !== undefined && console.reader.state === 'bootloader';
    this.mayBeStarting = reset !== undefined && console.reader.state === 'firmware';
    if (!reset) this.since = performance.now();
  }

  /** The start that we stopped may have been a power-on's, and the reset may still be to come. */
  get isResetPossible(): boolean {
    const { mayBeStarting, since = Infinity } = this;
    return mayBeStarting && performance.now() - since < LATE_RESET_SECONDS * 1000;
  }

  async reach(): Promise<void> {
    const { console, reset } = this;
    const noteResetDone = (): void => {
      this.since = performance.now();
      if (this.stage === 'parked') this.press('probe');
    };
    // The caller reports a reset that fails.
    reset?.done.then(noteResetDone, () => {});
    const stopListening = console.reader.listen('line', (line) => this.read(line));
    try {
      for (const line of new LineCutter().cut(console.unread)) this.read(line);
      // A board that is not reset is likely to sit at its prompt, and needs asking.
      if (!reset && console.stream.isSettled && this.stage === 'firmware') this.press('probe');
      for (let stage: Stage = 'firmware'; this.stage !== 'prompt'; stage = this.stage) {
        // Keys wait for the end of the chunk, since a countdown may turn out to be a menu's.
        await console.until(() => this.stage !== stage, TICK_MS);
        await this.tick();
      }
    } finally {
      stopListening();
    }
    if (this.password?.tries) await this.password.finish();
    if (reset && !this.startShownBy)
      console.scope.io.warn(`${noRestart(LATE_RESET_SECONDS)}; using it as it is`);
  }

  /** The bootloader has shown itself, and has started nothing yet. */
  private get isStopping(): boolean {
    return ['banner', 'countdown', 'menu', 'password'].includes(this.stage);
  }

  private enter(stage: Stage): void {
    const isStopped = this.stage === 'menu' || this.stage === 'password';
    if (stage === this.stage || (stage === 'countdown' && isStopped)) return;
    debug(`${this.dialect.name}: ${stage}`);
    this.stage = stage;
    this.stageSince = performance.now();
    this.keys.noteNewStage();
    if (stage === 'prompt') this.console.reader.enter('bootloader', 'bootloader');
  }

  private read({ text, isWhole }: Line): void {
    if (this.stage === 'prompt') return;
    const { prompt, keys, dialect } = this;
    const { startup } = this.console.reader;
    const gist = keys.withoutEcho(text);
    const isPrompt = prompt.begins(text) || (!isWhole && this.isAnswer && prompt.ends(gist));
    const isNews = this.noteNews(text, gist, isWhole);
    if (isPrompt || this.isOnPromptLine) {
      if (!this.isOnPromptLine) this.notePrompt(text);
      this.isOnPromptLine = !isWhole;
      return;
    }
    this.readQuestion(text, isWhole);
    if (dialect.menu?.test(text)) return this.enter('menu');
    const isBootloaders = startup.wasSeen || /autoboot/i.test(text);
    if (isBootloaders && dialect.countdown.test(text)) {
      startup.learnCountdown(text);
      keys.readCountdown(text);
      return this.enter('countdown');
    }
    if (isWhole && isNews) startup.learnLine(text);
    if (keys.readMenuEntry(text) && isBootloaders) return this.enter('menu');
    if (KERNEL_START.test(text)) {
      // During the reset, it may be the kernel of the boot before.
      if (this.isStopping) this.enter(this.since === undefined ? 'firmware' : 'missed');
    } else if (isWhole && dialect.banner.test(text)) {
      this.startShownBy = 'banner';
      this.enter('banner');
    }
  }

  /** A Linux that asks for a password must not get the bootloader's. */
  private readQuestion(text: string, isWhole: boolean): void {
    if (isWhole) {
      this.question &&= 'past';
    } else if (this.isStopping && this.question !== 'answered' && PASSWORD_PROMPT.test(text)) {
      this.question = 'open';
      this.askedAt ??= performance.now();
    }
  }

  private typePassword(password: PasswordTypist): void {
    const isCountdowns = this.stage === 'countdown' && !this.keys.isKeyAsked;
    if (this.stage === 'password' && password.isTyping) return password.goOn();
    if (this.question !== 'open' && !isCountdowns) return;
    if (!password.hasTriesLeft && this.stage === 'password')
      throw labFault(`${this.dialect.name} keeps asking for its password; ${this.advice()}`);
    if (this.question === 'open') this.question = 'answered';
    this.enter('password');
    this.keys.hasTypedPassword = true;
    password.begin();
  }

  /** What to do about a board that has not stopped. */
  private advice(): string {
    const { option, stopKey } = this.dialect;
    if (this.password?.tries) return `check ${PASSWORD_SOURCES}`;
    if (this.question && option === 'uboot') return `it wants a password: give ${PASSWORD_SOURCES}`;
    if (this.question) return 'it wants a password, which novaboot cannot give it';
    return `${stopKey ? 'check' : 'name its key with'} --${option}-stop-key`;
  }

  /** `gist` is the line without the echo of our keys. Returns whether it says something new. */
  private noteNews(line: string, gist: string, isWhole: boolean): boolean {
    const isInterrupt = INTERRUPTED.test(line);
    const isNews = !this.restingLine.startsWith(gist) && !/<[A-Z]*$|\^$/.test(gist);
    if (isNews) {
      this.lastNews = gist;
      this.newsAt = performance.now();
      if (!isInterrupt && !this.isAnswer) this.startShownBy ??= 'news';
    }
    if (isWhole && line !== '') this.isAnswer = isInterrupt;
    return isNews;
  }

  /** For how long after the reset a prompt could still be the last user's, or a power-on's. */
  private get doubtSeconds(): number {
    const { reset, startShownBy } = this;
    if (!reset || startShownBy === 'banner') return 0;
    if (startShownBy === 'news') return this.mayBeStarting ? LATE_RESET_SECONDS : 0;
    return this.dialect.isStrict ? Infinity : LATE_RESET_SECONDS;
  }

  private notePrompt(line: string): void {
    const { since = Infinity } = this;
    if (performance.now() - since < this.doubtSeconds * 1000) return this.enter('parked');
    if (!this.prompt.begins(line)) this.prompt.learn(this.keys.withoutEcho(line));
    this.enter('prompt');
  }

  private press(choice: KeyChoice | undefined): void {
    if (!choice || !this.keys.press(choice, performance.now() - this.stageSince)) return;
    this.restingLine = this.keys.withoutEcho(this.console.reader.currentLine) || this.restingLine;
  }

  private async tick(): Promise<void> {
    const { console, keys } = this;
    const line = console.reader.currentLine;
    const quietMs = performance.now() - this.newsAt;
    const isPaused = quietMs >= PROMPT_PAUSE_MS && !this.isOnPromptLine;
    if (isPaused && this.stage !== 'prompt' && this.prompt.ends(keys.withoutEcho(line))) {
      this.isOnPromptLine = true;
      this.notePrompt(line);
    }
    if (this.stage === 'prompt') return;
    if (console.hasEnded) throw await console.closedBefore(`${this.dialect.name}'s prompt came`);
    this.checkLimits();
    if (this.password) this.typePassword(this.password);
    // A Ctrl-C that waits in the UART of a starting board would spoil its password.
    const probeAfterMs = this.password && this.reset ? LATE_RESET_SECONDS * 1000 : PROBE_AFTER_MS;
    const isProbeDue = Math.min(quietMs, performance.now() - this.probedAt) >= probeAfterMs;
    if (isProbeDue && this.since !== undefined) {
      this.probedAt = performance.now();
      if (this.stage !== 'menu' && this.stage !== 'missed') this.press('probe');
    }
    this.press(KEYS[this.stage]);
  }

  private checkLimits(): void {
    const { since, lastNews } = this;
    const { name, option, prompt, limitSeconds: given } = this.dialect;
    const hasPassed = (seconds: number, start: number): boolean =>
      performance.now() - start >= seconds * 1000;
    const setsLimit = `--${option}-timeout sets that limit`;
    if (this.stage === 'missed' && performance.now() - this.stageSince >= MISSED_MS) {
      const advice = this.advice();
      throw labFault(`the board booted its own system, since its autoboot did not stop; ${advice}`);
    }
    const isUnanswered = !this.password && this.question === 'open';
    if (isUnanswered && performance.now() - (this.askedAt ?? Infinity) >= UNANSWERED_MS)
      throw labFault(`${name} does not give its prompt; ${this.advice()}`);
    if (since === undefined) {
      const limit = given ?? RESET_LIMIT_SECONDS;
      if (!hasPassed(limit, this.startedAt)) return;
      throw labFault(`the reset did not finish within ${limit} s; ${setsLimit}`);
    }
    const patience = given ?? SILENCE_SECONDS;
    if (this.stage === 'parked' && !this.startShownBy && hasPassed(patience, since)) {
      throw labFault(`${noRestart(patience)}; check the reset, or use it as it is with --no-reset`);
    }
    // Some boards stay dark for long after power-on, and a limit that was given is meant for them.
    const isWaiting = lastNews === undefined || this.stage === 'parked';
    const silence = isWaiting ? patience : SILENCE_SECONDS;
    const limit = given ?? DEFAULT_LIMIT_SECONDS;
    const isSilent = hasPassed(silence, Math.max(since, this.newsAt));
    if (!isSilent && !hasPassed(limit, since)) return;
    const noPrompt = `no ${name} prompt "${prompt}" within ${isSilent ? silence : limit} s`;
    if (lastNews === undefined) throw labFault(`${noPrompt}; the board is silent`);
    const isPasswords = this.question !== undefined || this.stage === 'password';
    const advice = isPasswords ? `; ${this.advice()}` : isSilent ? '' : `; ${setsLimit}`;
    throw labFault(`${noPrompt}; its last line was "${quotable(lastNews)}"${advice}`);
  }
}
