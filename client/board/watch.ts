// What stays in force for one boot, from its boot command on: the user's patterns, the time limits,
// and what restarts and panics mean. A fault interrupts whatever the Board is waiting for.
import { startTimer } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { BoardConsole, Shown } from '../console/console.ts';
import { KERNEL_STAMP, quotable } from '../console/escapes.ts';
import { LineCutter } from '../console/lines.ts';
import { findMatch, type Match } from '../console/pattern.ts';
import type { Restart } from '../console/reader.ts';
import { ExitStatus, isLabFault, labFault } from '../runtime/exit-status.ts';
import type { KnownSystem } from '../hold/known-system.ts';
import type { Goals } from './goals.ts';
import { Health } from './health.ts';
import { Identity } from './identity.ts';
import { connectionFault, TimeLimits, lateFailure } from './limits.ts';
import { PatternSearch } from './patterns/search.ts';

/** A pattern such as `:` or `OK` matches a restart's lines only by chance. */
const SHORTEST_MEANT_MATCH = 4;
const TRACE = { quietMs: 1000, limitMs: 4000, keptBytes: 1024 };
const END_OF_TRACE = /---\[ end Kernel panic[^\n]*\n/;
/** Firmware that is itself a Linux gets this long to start ours. */
const OTHER_KERNEL_MS = 60_000;

export class Watch {
  /** `passed`: an --exiton pattern has matched. `answered`: a --send has ended the matching. */
  outcome?: 'passed' | 'answered';
  /** Why the system that we were using is no longer there. */
  end?: 'crashed' | 'rebooted';
  /** The line of a panic that no restart has followed. */
  panic?: string;
  patterns: PatternSearch;
  readonly limits: TimeLimits;
  readonly identity: Identity;
  readonly health: Health;
  /** The bootloader has not given up, and the user has not been given the board's restarts. */
  private expectsKernel = true;
  /** What we wait for now is the shell, or a step in it. */
  private needsSystem = false;
  private hasShell = false;
  private fault?: Promise<unknown>;
  private awaited?: string;
  private otherKernel?: NodeJS.Timeout;
  private readonly stops: (() => void)[];

  constructor(
    private readonly console: BoardConsole,
    readonly goals: Goals,
    system: KnownSystem,
  ) {
    const { reader, unread } = console;
    this.identity = new Identity(console.scope.io, goals, system);
    this.health = new Health(console, goals, system);
    this.limits = new TimeLimits(console, goals, (failure) => this.trip(failure));
    this.patterns = this.search(goals);
    const noteShown = ({ kind, bytes }: Shown): void => {
      // A shell ends a command's last line with a raw line end.
      if (kind === 'output' || (kind === 'raw' && this.hasShell))
        this.health.noteTestOutput('output', bytes);
    };
    console.on('shown', noteShown);
    this.stops = [
      () => this.patterns.stop(),
      () => this.limits.stop(),
      () => clearTimeout(this.otherKernel),
      () => console.off('shown', noteShown),
      reader.listen('restart', (restart) => this.noteRestart(restart)),
      reader.listen('panic', (line) => this.notePanic(line)),
      reader.listen('systemLine', (line) => this.noteLine(line)),
      reader.listen('piece', ({ kind, bytes }) => {
        if (kind === 'kernel' || !this.hasShell) this.health.noteTestOutput(kind, bytes);
      }),
    ];
    // A kernel may start before its reset command has returned.
    const banner = unread.lastIndexOf('Linux version ');
    if (banner < 0) return;
    for (const { text } of new LineCutter().cut(unread.slice(banner)).slice(0, -1))
      this.noteLine(text);
  }

  /** The bootloader has our boot command, and has neither started the kernel nor given up. */
  get isLaunching(): boolean {
    return this.expectsKernel && this.console.reader.isLaunching;
  }

  /** A fault has interrupted the console, and `recover` has not been called. */
  get hasFault(): boolean {
    return this.fault !== undefined;
  }

  get awaitedText(): string {
    const texts = this.goals.exitOn.map(({ source }) => `"${excerpt(source)}"`);
    return texts.join(' or ') || 'the --expect text';
  }

  /** The limits count from here. */
  startClock(): void {
    this.limits.start(() => this.awaited);
  }

  /**
   * Settles as `work` does, unless a fault comes first. `awaited` names the wait, as in "a shell".
   * Without it, --exiton-timeout is no fault.
   */
  async during<T>(
    awaited: string | undefined,
    work: () => Promise<T>,
    timeoutMs?: number,
  ): Promise<T> {
    this.awaited = awaited;
    this.limits.checkTime(awaited);
    const timer =
      timeoutMs && startTimer(timeoutMs, () => this.trip(lateFailure(awaited, timeoutMs / 1000)));
    const [result] = await Promise.allSettled([work()]);
    clearTimeout(timer);
    if (result.status === 'rejected') await this.console.reader.doubt;
    this.awaited = undefined;
    this.patterns.search();
    if (this.fault) throw await this.blame(await this.fault);
    if (result.status === 'rejected') throw await this.blame(result.reason);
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

  /** From here on, the system must stay up. */
  awaitShell(): void {
    this.needsSystem = true;
    if (this.goals.exitOn.length > 0) this.patterns.resume();
    if (this.panic !== undefined) this.notePanic(this.panic);
  }

  noteShell(): void {
    this.hasShell = true;
  }

  /** Forgets the fault of a step, so that the next one can run. */
  recover(): void {
    const { console, goals } = this;
    this.fault = undefined;
    console.resume();
    console.unread = '';
    this.patterns.stop();
    this.patterns = this.search({ ...goals, exitOn: [], rules: [] });
  }

  /** The bootloader has not started the kernel. That is a fault unless the awaited text came before. */
  noteKernelGone(failure: Failure | undefined): void {
    if (!this.expectsKernel) return;
    this.expectsKernel = false;
    if (!failure) return;
    // After a lab fault, the text may be another kernel's.
    if (!isLabFault(failure)) this.patterns.search(true);
    if (this.outcome !== 'passed' || this.goals.usesSystem) this.trip(failure);
  }

  /** Whether one of the user's patterns waits for this text. */
  isAwaited(text: string): boolean {
    return [...this.goals.exitOn, ...this.goals.rules].some(
      ({ pattern }) => (findMatch(pattern, text)?.text.length ?? 0) >= SHORTEST_MEANT_MATCH,
    );
  }

  stop(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  private search(goals: Goals): PatternSearch {
    return new PatternSearch(this.console, goals, {
      ended: (outcome) => {
        this.outcome = outcome;
        this.console.wake();
      },
      failed: (match) => this.trip(this.failonFailure(match)),
      broke: (error) => this.trip(error),
    });
  }

  /** Steps follow, and no --exiton is still to come. */
  private get awaitsOnlyShell(): boolean {
    const { usesSystem, exitOn } = this.goals;
    return this.needsSystem || (usesSystem && (exitOn.length === 0 || this.outcome !== undefined));
  }

  private noteLine(line: string): void {
    const { identity, health, goals } = this;
    // In a shell, only its time stamp tells the kernel's line from a command's.
    if (this.hasShell && !KERNEL_STAMP.test(line)) return;
    const wasHealthy = !health.fault;
    health.noteLine(line);
    const { failure } = health;
    if (wasHealthy && failure && !goals.usesSystem)
      this.trip(this.afterTrace().then(() => failure));
    if (this.hasShell) return;
    identity.noteLine(line);
    if (identity.finding !== 'other' || !goals.needsKernel) return;
    this.otherKernel ??= startTimer(OTHER_KERNEL_MS, () => {
      if (identity.failure) this.trip(identity.failure);
    });
  }

  private notePanic(line: string): void {
    const { goals, health } = this;
    this.panic = line;
    this.patterns.search(true);
    health.notePanic(line);
    const endsWait = this.hasShell || (this.awaitsOnlyShell && !goals.allowsReboot);
    if (!endsWait && !health.failure) return;
    this.end = 'crashed';
    const failure = this.wentDown(line);
    this.trip(this.afterTrace().then(() => failure));
  }

  private noteRestart({ line, sign, isLateReset }: Restart): void {
    const isAnnounced = sign === 'reboot' || sign === 'halt';
    const { goals, identity } = this;
    const { startup } = this.console.reader;
    this.panic = undefined;
    if (this.hasShell) {
      this.end ??= isAnnounced ? 'rebooted' : 'crashed';
      return this.trip(this.wentDown(isAnnounced ? line : `it restarted: ${line}`));
    }
    // What has ended was not our kernel, which may yet come.
    if (identity.finding === 'other') return;
    // After a late reset, or at another system's prompt, the last text is not our kernel's.
    if (!isLateReset && sign !== 'login') this.patterns.search(true);
    const isAllowed =
      goals.allowsReboot ||
      this.isAwaited(isAnnounced ? line : startup.restartText) ||
      (!this.awaitsOnlyShell && (isAnnounced || !this.expectsKernel)) ||
      (!goals.needsKernel && !startup.knowsBootloader);
    this.expectsKernel = false;
    if (isAllowed) return identity.acceptAnySystem();
    if (this.outcome === 'passed' && !goals.usesSystem) return;
    this.end = 'crashed';
    const quoted = quotable(line);
    this.trip(
      isLateReset
        ? labFault(`the board restarted, probably from a reset that came late: ${quoted}`)
        : new Failure(
            `the board restarted after the boot command: ${quoted}; if that is meant, add --allow-reboot`,
            ExitStatus.bootFailed,
          ),
    );
  }

  private wentDown(line: string): Failure {
    const before = this.awaited ?? (this.hasShell ? 'the next step' : 'the run was over');
    const message = `the system went down before ${before}: ${quotable(line)}`;
    return new Failure(message, ExitStatus.bootFailed);
  }

  /** Looks behind a failure for its real cause: the network, the wrong system, or the kernel. */
  private async blame(error: unknown): Promise<unknown> {
    if (!(error instanceof Failure) || error.status < ExitStatus.labFault) return error;
    const isLate = error.status === ExitStatus.timeout;
    const stalled = isLate ? await connectionFault(this.console) : undefined;
    const cause = stalled ?? error;
    const unhealthy = isLate || isLabFault(cause) ? this.health.failure : undefined;
    const better = this.identity.failure ?? unhealthy;
    if (better || cause !== error || !isLate || this.panic === undefined) return better ?? cause;
    return new Failure(`${error.message}, after ${quotable(this.panic)}`, error.status);
  }

  /** What follows the first line of a panic is what its reader needs, so a failure waits for it. */
  private async afterTrace(start: string = ''): Promise<string> {
    let [after, recent] = [start, start];
    const stopListening = this.console.reader.listen('bytes', (bytes) => {
      if (after.length < TRACE.keptBytes) after += bytes;
      if (!END_OF_TRACE.test(recent)) recent = recent.slice(-TRACE.keptBytes) + bytes;
    });
    const isOver = (): boolean => END_OF_TRACE.test(recent) || (this.hasShell && !!this.end);
    await this.console.untilQuiet(TRACE.quietMs, TRACE.limitMs, isOver).catch(() => {});
    stopListening();
    return after;
  }

  private async failonFailure(match: Match): Promise<Failure> {
    const after = await this.afterTrace(match.after);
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
