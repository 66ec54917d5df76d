// A board's console: we type into it, show it, and wait for what its reader finds.
import { EventEmitter } from 'node:events';
import { now, startTimer } from '../../process/deadline.ts';
import { fromBytes, toBytes } from '../../text/bytes.ts';
import { Concealer } from '../../text/concealer.ts';
import { debug, isDebugging } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { distinctPasswords, notePassword, withoutPasswords } from '../../text/passwords.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { TargetConsole } from '../targets/target.ts';
import { Display, type DisplayOptions } from './display.ts';
import { KERNEL_STAMP } from './escapes.ts';
import type { Piece } from './kernel-messages.ts';
import { findMatch, lastPart, LOOK_BACK_BYTES, type Match, type Pattern } from './pattern.ts';
import { Reader } from './reader.ts';
import type { StartupWording } from './signs.ts';

const LONGEST_TRACED_BYTES = 512;
/** Text that nobody has searched yet, as during an upload, is kept up to this. */
const UNSEARCHED_BYTES = 1 << 20;

/** What the user gets to read: the raw console, or what the Linux shell has picked out of it. */
export interface Shown {
  readonly kind: 'raw' | 'output' | Piece['kind'];
  readonly bytes: string;
}

/** Nothing says whether the board's software has done that, or the lab. */
export class ConsoleClosed extends Failure {}

interface ConsoleEvents {
  shown: [Shown];
  /** The rest of the running command's output is merely what the console has carried. */
  unconfirmed: [];
}

export class BoardConsole extends EventEmitter<ConsoleEvents> {
  readonly reader: Reader;
  readonly display: Display;
  /** `sorted` leaves the screen and the log to the Linux shell. `hidden` keeps the output from both. */
  mode: 'raw' | 'sorted' | 'hidden' = 'raw';
  hasTyped = false;
  /** What has come since the last match of `expect`. */
  unread = '';
  private readonly waiters = new Set<() => void>();
  private readonly concealer = new Concealer();
  /** The far end is told only of the passwords that it has seen typed. */
  private readonly typedPasswords = new Set<string>();
  private stopAwaitingEcho?: () => void;
  private interruption?: { readonly cause: unknown };

  constructor(
    readonly scope: Scope,
    readonly stream: TargetConsole,
    options: DisplayOptions & { readonly wording?: StartupWording },
  ) {
    super();
    const { output } = stream;
    const reader = (this.reader = new Reader(options.wording));
    this.display = new Display(scope.io, options, (hasRoom) =>
      hasRoom ? output.resume() : output.pause(),
    );
    reader.on('bytes', (bytes) => {
      if (this.mode !== 'sorted') this.emit('shown', { kind: 'raw', bytes });
    });
    const end = (): void => {
      reader.end();
      this.wake();
    };
    output.on('data', (chunk: Buffer) =>
      this.receive(this.concealer.pass(chunk.toString('latin1'))),
    );
    output.on('end', end).on('error', end);
    scope.defer(() => {
      this.display.end();
      reader.removeAllListeners();
      end();
    });
  }

  get hasEnded(): boolean {
    return this.reader.state === 'lost';
  }

  /** Whether a word has come since the last `forget`. */
  get hasPrinted(): boolean {
    return /\w/.test(this.unread);
  }

  /** The line that the cursor is on, unless it has got its password and what follows is typed ahead. */
  get openQuestion(): string {
    return this.stopAwaitingEcho ? '' : this.reader.currentLine;
  }

  /** Types bytes, and traces them for --debug. */
  send(bytes: string): void {
    this.trace(bytes);
    this.sendUntraced(bytes);
  }

  /** Tells --debug of typed bytes, which must be whole: half of a password would not be masked. */
  trace(bytes: string): void {
    if (!isDebugging()) return;
    const isLong = bytes.length > LONGEST_TRACED_BYTES;
    debug(`typed: ${isLong ? `(${bytes.length} bytes)` : withoutPasswords(fromBytes(bytes))}`);
  }

  sendUntraced(bytes: string): void {
    if (this.hasEnded) return;
    this.hasTyped = true;
    this.reader.noteTyping();
    this.stream.input.write(bytes, 'latin1');
  }

  /** Masks the echo of these bytes, and of no earlier ones, before anything reads or logs it. */
  conceal(secrets: readonly string[]): void {
    this.concealAtFarEnd(secrets);
    this.receive(this.concealer.replaceSecrets(...secrets));
  }

  /** Masks these bytes, in place of earlier ones, on the screen and in both logs, but not from our reader. */
  maskShown(secrets: readonly string[]): void {
    this.stopAwaitingEcho?.();
    this.stopAwaitingEcho = undefined;
    this.concealAtFarEnd(secrets);
    this.display.conceal(secrets);
  }

  /** Call it before typing these passwords. With `bytes`, which hold them, the mask ends after their echo. */
  maskEcho(passwords: readonly string[], bytes?: string): void {
    for (const password of passwords) notePassword(password, 'typed');
    this.maskShown(passwords.map(toBytes));
    if (bytes === undefined) return;
    let linesLeft = bytes.match(/\r\n?|\n/g)?.length ?? 1;
    this.stopAwaitingEcho = this.reader.listen('line', ({ text, isWhole }) => {
      if (isWhole && !KERNEL_STAMP.test(text) && --linesLeft === 0) this.maskShown([]);
    });
  }

  /** What has come so far will match nothing. */
  forget(): void {
    this.unread = this.reader.recentText = '';
  }

  /**
   * Asks `check` now and after each piece of output, and resolves to its first answer. Resolves to
   * undefined when the time is up or the console has ended, and rejects after `interrupt`.
   */
  async until<T>(check: () => T | undefined | false, timeoutMs = Infinity): Promise<T | undefined> {
    let isLate = false;
    let wake = (): void => {};
    const waiter = (): void => wake();
    const noteLate = (): void => {
      isLate = true;
      wake();
    };
    const timer = timeoutMs === Infinity ? undefined : startTimer(timeoutMs, noteLate);
    this.waiters.add(waiter);
    try {
      for (;;) {
        if (this.interruption) throw this.interruption.cause;
        this.display.checkLog();
        const answer = check();
        if (answer) return answer;
        if (isLate || this.hasEnded) return undefined;
        await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      clearTimeout(timer);
      this.waiters.delete(waiter);
    }
  }

  /** Consumes the unread text up to the end of the match. */
  expect(pattern: Pattern, timeoutMs?: number): Promise<Match | undefined> {
    return this.until(() => {
      const match = findMatch(pattern, this.unread);
      this.unread = match ? match.after : lastPart(this.unread, LOOK_BACK_BYTES);
      return match;
    }, timeoutMs);
  }

  /** Lets the console print until it pauses for `quietMs`, or `isEnough` says so. */
  async untilQuiet(
    quietMs: number,
    limitMs: number,
    isEnough = (): boolean => false,
  ): Promise<void> {
    const limit = now() + limitMs;
    let hasHeard = true;
    const stopListening = this.reader.listen('pause', () => (hasHeard = true));
    try {
      while (hasHeard && !isEnough() && now() < limit) {
        hasHeard = false;
        await this.until(() => hasHeard, Math.min(quietMs, limit - now()));
      }
    } finally {
      stopListening();
    }
  }

  /** Makes every wait fail with `cause`, until `resume`. The first cause wins. */
  interrupt(cause: unknown): void {
    this.interruption ??= { cause };
    this.wake();
  }

  resume(): void {
    this.interruption = undefined;
  }

  /** Has each wait ask its `check` again. Call it when something else than output has happened. */
  wake(): void {
    for (const waiter of this.waiters) waiter();
  }

  /** Why the console closed while we were waiting for `awaited`. */
  async closedBefore(awaited: string, status: number = ExitStatus.labFault): Promise<Failure> {
    return (
      (await this.stream.closed) ??
      new ConsoleClosed(`the console closed before ${awaited}`, status)
    );
  }

  /** A broken console is the cause of whatever else fails with it, and ends the wait. */
  unlessBroken<T>(work: Promise<T>): Promise<T> {
    const broken = this.stream.closed.then((failure) => (failure ? Promise.reject(failure) : work));
    return Promise.race([work, broken]);
  }

  private concealAtFarEnd(secrets: readonly string[]): void {
    for (const password of distinctPasswords())
      if (secrets.includes(password)) this.typedPasswords.add(password);
    this.stream.conceal?.([...new Set([...secrets, ...this.typedPasswords])]);
  }

  private receive(bytes: string): void {
    if (this.hasEnded || bytes === '') return;
    if (this.mode === 'raw') this.display.print(bytes);
    if (this.mode === 'raw') this.display.log(bytes);
    this.unread += bytes;
    if (this.unread.length > 2 * UNSEARCHED_BYTES)
      this.unread = lastPart(this.unread, UNSEARCHED_BYTES);
    this.reader.read(bytes);
    this.wake();
  }
}
