// What stays in force from the boot command on: the user's patterns, the watch for a restart, and
// the time limits. A fault interrupts whatever the Board is waiting for.
import { startTimer } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable } from '../console/escapes.ts';
import { findMatch, type Match } from '../console/pattern.ts';
import type { Restart } from '../console/reader.ts';
import { ExitStatus, isLabFault, labFault } from '../ground/exit-status.ts';
import type { Goals } from './goals.ts';
import { PatternSearch } from './patterns/search.ts';

/** A pattern such as `:` or `OK` matches a restart's lines only by chance. */
const SHORTEST_MEANT_MATCH = 4;
const TRACE = { quietMs: 1000, limitMs: 4000, keptBytes: 1024 };
const END_OF_PANIC = /---\[ end Kernel panic[^\n]*\n/;

export class Watch {
  /** `passed`: an --exiton pattern has matched. `answered`: a --send has ended the matching. */
  outcome?: 'passed' | 'answered';
  /** --exiton-timeout has passed. */
  isTimeUp = false;
  /** The bootloader has not given up, and the user has not been given the board's restarts. */
  private expectsKernel = true;
  readonly patterns: PatternSearch;
  private fault?: Promise<unknown>;
  private awaited?: string;
  private silence?: NodeJS.Timeout;
  private readonly stops: (() => void)[];

  constructor(
    private readonly console: BoardConsole,
    private readonly goals: Goals,
  ) {
    const { reader } = console;
    this.patterns = new PatternSearch(console, goals, {
      ended: (outcome) => {
        this.outcome = outcome;
        console.wake();
      },
      failed: (match) => this.trip(this.failureAfterTrace(match)),
      broke: (error) => this.trip(error),
    });
    this.stops = [
      () => this.patterns.stop(),
      reader.listen('pause', () => this.silence?.refresh()),
      reader.listen('restart', (restart) => this.noteRestart(restart)),
      reader.listen('line', (_, sign) => sign === 'reboot' && (this.expectsKernel = false)),
    ];
  }

  /** The bootloader has our boot command, and has neither started the kernel nor given up. */
  get isLaunching(): boolean {
    return this.expectsKernel && this.console.reader.isLaunching;
  }

  /** The limits count from here. */
  startClock(): void {
    const { timeoutSeconds, silenceSeconds } = this.goals;
    const noteTimeUp = (): void => {
      this.isTimeUp = true;
      this.checkTime();
      this.console.wake();
    };
    const deadline = timeoutSeconds && startTimer(timeoutSeconds * 1000, noteTimeUp);
    if (silenceSeconds) this.silence = startTimer(silenceSeconds * 1000, () => this.noteSilence());
    this.stops.push(() => [deadline, this.silence].forEach(clearTimeout));
  }

  /**
   * Settles as `work` does, unless a fault comes first. `awaited` names the wait, as in "a shell".
   * Without it, --exiton-timeout is no fault.
   */
  async during<T>(awaited: string | undefined, work: () => Promise<T>): Promise<T> {
    this.awaited = awaited;
    this.checkTime();
    const [result] = await Promise.allSettled([work()]);
    this.awaited = undefined;
    this.patterns.search();
    if (this.fault) throw await this.fault;
    if (result.status === 'rejected') throw result.reason;
    return result.value;
  }

  /** Resolves to what ended the wait for --exiton or the last --expect, or to `other`'s answer. */
  awaitText<T>(other: () => T | undefined): Promise<Watch['outcome'] | T> {
    return this.during(this.awaitedText, async () => {
      const ending = await this.console.until(() => this.outcome ?? other());
      if (!ending) await this.patterns.conclude();
      return ending ?? this.outcome;
    });
  }

  get awaitedText(): string {
    const texts = this.goals.exitOn.map(({ source }) => `"${excerpt(source)}"`);
    return texts.join(' or ') || 'the --expect text';
  }

  /** The kernel is not running any more. That is a fault unless the awaited text came before. */
  noteKernelGone(failure: Failure | undefined): void {
    if (!this.expectsKernel) return;
    this.expectsKernel = false;
    if (!failure) return;
    // After a lab fault, the text may be another kernel's.
    if (!isLabFault(failure)) this.patterns.search(true);
    if (this.outcome !== 'passed' || this.goals.usesSystem) this.trip(failure);
  }

  stop(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  private noteRestart({ line, isLateReset }: Restart): void {
    const { allowsReboot, exitOn, rules } = this.goals;
    const { restartText } = this.console.reader.startup;
    const isAwaited = [...exitOn, ...rules].some(
      ({ pattern }) => (findMatch(pattern, restartText)?.text.length ?? 0) >= SHORTEST_MEANT_MATCH,
    );
    const quoted = quotable(line);
    const failure = isLateReset
      ? labFault(`the board restarted, probably from a reset that came late: ${quoted}`)
      : new Failure(
          `the board restarted after the boot command: ${quoted}; if that is meant, add --allow-reboot`,
          ExitStatus.bootFailed,
        );
    this.noteKernelGone(allowsReboot || isAwaited ? undefined : failure);
  }

  private checkTime(): void {
    if (!this.isTimeUp || this.awaited === undefined) return;
    const message = `${this.awaited} did not arrive within ${this.goals.timeoutSeconds} s`;
    this.trip(new Failure(message, ExitStatus.timeout));
  }

  private noteSilence(): void {
    // A slow reader of our output holds the console back; the board is not to blame.
    if (this.console.stream.output.isPaused()) {
      this.silence?.refresh();
      return;
    }
    const message = `the board has printed nothing for ${this.goals.silenceSeconds} s`;
    this.trip(new Failure(message, ExitStatus.timeout));
  }

  /** What follows the first line of a panic is what its reader needs, so the failure waits for it. */
  private async failureAfterTrace(match: Match): Promise<Failure> {
    let [after, recent] = [match.after, match.after];
    const stopListening = this.console.reader.listen('bytes', (bytes) => {
      if (after.length < TRACE.keptBytes) after += bytes;
      if (!END_OF_PANIC.test(recent)) recent = recent.slice(-TRACE.keptBytes) + bytes;
    });
    await this.console
      .untilQuiet(TRACE.quietMs, TRACE.limitMs, () => END_OF_PANIC.test(recent))
      .catch(() => {});
    stopListening();
    const before = match.before.slice(match.before.lastIndexOf('\n') + 1);
    const line = before + match.text + after.split('\n', 1)[0];
    return new Failure(`--failon matched: ${quotable(line)}`, ExitStatus.bootFailed);
  }

  /** The first cause wins. */
  private trip(cause: unknown): void {
    this.patterns.stop();
    this.fault ??= Promise.resolve(cause).then((failure) => {
      this.console.interrupt(failure);
      return failure;
    });
  }
}
