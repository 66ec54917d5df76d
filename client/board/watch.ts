// Writes into the record what the console shows of one boot, from its reset until the next. What
// makes further waiting pointless also interrupts whatever the Board is waiting for.
import { startTimer } from '../../process/deadline.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import type { ProgramEnd, ProgramOutput } from '../bootloader/bootloader.ts';
import type { BoardConsole, Shown } from '../console/console.ts';
import { quotable, withoutEscapes } from '../console/escapes.ts';
import type { Piece } from '../console/kernel-messages.ts';
import type { Line } from '../console/lines.ts';
import type { Match } from '../console/pattern.ts';
import type { Restart } from '../console/reader.ts';
import type { Sign } from '../console/signs.ts';
import { ExitStatus, labFault } from '../runtime/exit-status.ts';
import { faultsThatCount, isAwaited } from '../verdict/excuses.ts';
import { type KnownSystem, objectionTo } from '../verdict/identity.ts';
import type { RunRecord } from '../verdict/record.ts';
import type { TapReader } from '../verdict/tap.ts';
import { unhealthy } from '../verdict/verdict.ts';
import { acceptAnySystem, doubtAgain, noteBootLine } from './evidence.ts';
import { awaitedText, type Goals } from '../task/goals.ts';
import { KernelReports } from './kernel-reports.ts';
import { PatternSearch } from './patterns/search.ts';
import { afterTrace, failonFailure } from './trace.ts';
import { Waits } from './waits.ts';

/** Firmware that is itself a Linux gets this long to start ours. */
const OTHER_KERNEL_MS = 60_000;

/** What a restart or a panic means depends on this. */
type Phase =
  /** The reset is under way, so what comes may still be the last system's. */
  | 'resetting'
  | 'booting'
  /** We wait for the shell, so the system must stay up. */
  | 'login'
  | 'shell'
  /** The user's command is to restart the board. */
  | 'restarting'
  /** It is up, and we have no more steps for it. */
  | 'left';

/** What interrupts the wait for a restart that was asked for. */
export const RESTARTED = new Failure('the board has restarted');

export class Watch {
  /** `passed`: an --exiton pattern has matched. `answered`: a --send has ended the matching. */
  outcome?: 'passed' | 'answered';
  /** The match of --exiton, and when it came. */
  passed?: { readonly match: Match; readonly at: number };
  /** Why the system that we were using is no longer there. */
  end?: 'crashed' | 'rebooted';
  patterns?: PatternSearch;
  /** Where the output of the running command goes, in case it holds test results. */
  commandTests?: Pick<TapReader, 'add' | 'distrust'>;
  /** Says whether a restart may be the work of someone whom we cannot see. */
  mayBeReset?: () => boolean;
  /** The library's caller types at the console, and so may restart the board. */
  isTypedAt = false;
  /** Called when something that may count has been recorded. */
  onFinding?: (words: string) => void;
  readonly waits: Waits;
  readonly reports: KernelReports;
  private phase: Phase;
  private readonly heardDuringReset: (() => void)[] = [];
  private readonly tests: Readonly<Record<Piece['kind'], TapReader>>;
  /** The bootloader has not given up, and the user has not been given the board's restarts. */
  private expectsKernel = true;
  private weighing?: Promise<void>;
  private programEnd?: ProgramEnd;
  private otherKernel?: NodeJS.Timeout;
  private readonly stops: (() => void)[];

  /** With `isResetting`, call `noteResetDone` later. */
  constructor(
    private readonly console: BoardConsole,
    private readonly record: RunRecord,
    readonly goals: Goals,
    readonly system: KnownSystem,
    isResetting: boolean = false,
    private readonly program?: ProgramOutput,
  ) {
    const { reader } = console;
    record.add({ kind: 'system', system });
    this.phase = isResetting ? 'resetting' : 'booting';
    this.waits = new Waits(console, goals, {
      catchUp: () => this.catchUp(),
      noteFault: () => this.patterns?.stop(),
    });
    this.reports = new KernelReports(record, system, goals.ignored, ({ title }) =>
      this.weighFault(title),
    );
    this.tests = { kernel: record.openStream('kernel'), text: record.openStream('console') };
    const noteShown = (shown: Shown): void => this.noteShown(shown);
    const noteUnconfirmed = (): void => this.noteUnconfirmed();
    console.on('shown', noteShown).on('unconfirmed', noteUnconfirmed);
    this.stops = [
      () => this.patterns?.stop(),
      () => program?.stop(),
      () => this.waits.stopClock(),
      () => clearTimeout(this.otherKernel),
      () => console.off('shown', noteShown).off('unconfirmed', noteUnconfirmed),
      reader.listen('restart', (restart) => this.noteRestart(restart)),
      reader.listen('panic', (line) => this.hear(() => this.notePanic(line))),
      reader.listen('systemLine', (line) => this.hear(() => this.noteSystemLine(line))),
      reader.listen('piece', (piece) => this.hear(() => this.notePiece(piece))),
      reader.listen('line', (line, sign) => sign && this.noteSign(sign, line)),
      reader.listen('line', (line) => this.reports.noteAnyLine(line)),
      () => this.reports.finish(),
      () => Object.values(this.tests).forEach((tests) => record.closeStream(tests)),
    ];
    program?.once('end', (end) => this.noteProgramEnd(end));
    if (!isResetting) this.search(goals);
  }

  /** The bootloader has our boot command, and has neither started the kernel nor given up. */
  get isLaunching(): boolean {
    return this.expectsKernel && this.console.reader.isLaunching;
  }

  /** A fault has interrupted the console, and `recover` has not been called. */
  get hasFault(): boolean {
    return this.waits.fault !== undefined;
  }

  /** No sign has shown where the last system ended, so all that has come is taken for ours. */
  noteResetDone(): void {
    if (this.phase !== 'resetting') return;
    this.phase = 'booting';
    this.search(this.goals);
    for (const note of this.heardDuringReset.splice(0)) note();
  }

  /** Resolves once all that has been seen is in the record, with the traces that were under way. */
  async catchUp(): Promise<void> {
    this.patterns?.search();
    if (this.weighing) await this.weighing;
    if (this.waits.fault) await this.waits.fault;
  }

  /** Resolves to what ended the wait for --exiton or the last --expect, or to `other`'s answer. */
  awaitText<T>(other: () => T | undefined): Promise<Watch['outcome'] | T> {
    return this.waits.during(awaitedText(this.goals), async () => {
      const ending = await this.console.until(() => this.outcome ?? other());
      if (!ending) await this.patterns?.conclude();
      return ending ?? this.outcome;
    });
  }

  /** Says what we are about to do with the system. */
  enter(phase: 'login' | 'shell' | 'restarting' | 'left'): void {
    this.phase = phase;
    this.isTypedAt = false;
    if (phase === 'shell') return;
    if (phase !== 'login') return this.waits.stopClock();
    this.patterns?.resume();
    if (this.system.panic !== undefined) this.goDown(this.system.panic);
    if (this.programEnd) this.failAfterProgram(this.programEnd, 'a shell');
  }

  /** Forgets the fault of a step, so that the next one can run. The record keeps it. */
  recover(): void {
    const { console, goals } = this;
    this.waits.resume();
    console.unread = '';
    this.search({ ...goals, exitOn: [], rules: [] });
  }

  /** The bootloader is back at its prompt. That is a fault unless the awaited text came before. */
  noteReturn(failure: Failure | undefined): void {
    if (!this.expectsKernel) return;
    this.expectsKernel = false;
    if (!failure) return;
    this.patterns?.search(true);
    if (this.outcome !== 'passed' || this.goals.usesSystem) this.fail(failure);
  }

  /** Any text that follows is another kernel's, so only waiting for the refusal itself excuses it. */
  noteRefusal(failure: Failure): void {
    const awaited = this.goals.exitOn.map(({ pattern }) => pattern);
    if (isAwaited(failure.message, awaited)) return this.noteReturn(failure);
    this.expectsKernel = false;
    this.fail(failure);
  }

  noteVerdict(status: number): void {
    this.reports.noteVerdict();
    this.system.hasFailed = status === ExitStatus.bootFailed || status === ExitStatus.timeout;
  }

  stop(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  private search(goals: Goals): void {
    const { console, record } = this;
    this.patterns?.stop();
    this.patterns = new PatternSearch(
      console,
      goals,
      {
        matched: (match) => record.noteAwaited(match),
        passed: (match) => {
          this.outcome = 'passed';
          this.passed = { match, at: performance.now() };
          record.meet('text');
          console.wake();
        },
        answered: () => {
          if (goals.exitOn.length > 0) return;
          this.outcome = 'answered';
          record.meet('text');
          console.wake();
        },
        failed: (match) => this.fail(failonFailure(console, match)),
        broke: (error) => this.fail(error),
      },
      this.program,
    );
  }

  private get isInShell(): boolean {
    return this.phase === 'shell' || this.phase === 'restarting';
  }

  /** Steps follow, and no --exiton is still to come. */
  private get awaitsOnlyShell(): boolean {
    const { usesSystem, exitOn } = this.goals;
    const isTextDone = exitOn.length === 0 || this.outcome !== undefined;
    return this.phase === 'login' || (usesSystem && isTextDone);
  }

  /** What follows the end of a system is no news about it. */
  private hear(note: () => void): void {
    if (this.phase === 'resetting') this.heardDuringReset.push(note);
    else if (!this.end) note();
  }

  private noteSign(sign: Sign, { text, isWhole }: Omit<Line, 'end'>): void {
    const { console, system } = this;
    if (sign !== 'firmware' && sign !== 'kernelStart' && sign !== 'otherLinux') return;
    system.isResetSeen = true;
    if (this.phase !== 'resetting') return;
    // All before this line was the last system's.
    const start = sign === 'firmware' ? console.unread.lastIndexOf(text) : 0;
    console.unread = console.unread.slice(Math.max(start, 0));
    this.heardDuringReset.length = 0;
    this.noteResetDone();
    if (isWhole) this.noteSystemLine(text);
  }

  private noteShown({ kind, bytes }: Shown): void {
    if (!this.isInShell || kind === 'kernel') return;
    if (kind === 'output') this.reports.noteShown(kind, bytes);
    // A shell ends a command's last line with a raw line end.
    const tests = (kind !== 'text' && this.commandTests) || this.tests.text;
    tests.add(bytes);
  }

  /** Such text passes no test, and does not show that a report was only a command's quotation. */
  private noteUnconfirmed(): void {
    this.commandTests?.distrust();
    this.reports.noteCommandEnd();
  }

  private notePiece({ kind, bytes }: Piece): void {
    if (this.goals.isJudged && (kind === 'kernel' || !this.isInShell)) this.tests[kind].add(bytes);
    if (!this.isInShell) return;
    // In a shell, only its time stamp and its line end tell the kernel's line from a command's.
    if (kind === 'kernel') this.noteKernelLine(withoutEscapes(bytes).trimEnd());
    else this.reports.noteShown(kind, bytes);
  }

  private noteSystemLine(line: string): void {
    const { system } = this;
    if (this.isInShell) return;
    this.noteKernelLine(line);
    if (this.phase === 'left') return;
    const { banner } = system;
    noteBootLine(system, line);
    if (banner === system.banner || !this.goals.needsKernel || !objectionTo(system)) return;
    this.otherKernel ??= startTimer(OTHER_KERNEL_MS, () => {
      const objection = objectionTo(system);
      if (objection) this.fail(objection);
    });
  }

  /** A kernel that has panicked may complain of more on its way down. */
  private noteKernelLine(line: string): void {
    if (this.system.panic === undefined) this.reports.noteLine(line, !!this.commandTests);
  }

  private notePanic(title: string): void {
    const { phase, goals } = this;
    this.system.panic = title;
    this.reports.notePanic(title);
    this.patterns?.search(true);
    const awaitsShell = this.awaitsOnlyShell && !goals.allowsReboot;
    const isNeeded =
      phase === 'shell' || (awaitsShell && (phase === 'booting' || phase === 'login'));
    if (isNeeded || goals.endsAtPanic) this.goDown(title);
    else this.weighFault(title);
  }

  private goDown(line: string): void {
    this.end = 'crashed';
    const failure = this.wentDown(line);
    this.waits.interrupt(afterTrace(this.console).then(() => failure));
  }

  /** Steps go on after a report, but nothing else does once the verdict is certain. */
  private weighFault(title: string): void {
    const { goals, record, system } = this;
    this.onFinding?.(`the kernel reports: ${quotable(title)}`);
    const mayEndWait = !goals.usesSystem || system.panic !== undefined;
    if (this.weighing || !mayEndWait || !goals.needsKernel || !goals.isStrict) return;
    // The rest of the trace may hold the text that the user waits for.
    this.weighing = afterTrace(this.console).then(() => {
      this.weighing = undefined;
      const [first] = faultsThatCount(record.stretch, goals.ignored);
      if (!first) return;
      if (system.panic !== undefined) this.end = 'crashed';
      this.waits.interrupt(unhealthy(first));
    });
  }

  /** Nothing more will come of it, so no wait goes on. */
  private noteProgramEnd(end: ProgramEnd): void {
    const { goals } = this;
    this.programEnd = end;
    this.expectsKernel = false;
    this.patterns?.search(true);
    if (this.phase === 'login') return this.failAfterProgram(end, 'a shell');
    if (this.outcome === 'passed' || this.hasFault) return;
    if (goals.awaitsText && !this.outcome) return this.failAfterProgram(end, awaitedText(goals));
    if (end.isClean) return this.waits.endTime();
    if (goals.isInteractive && !goals.needsKernel) this.console.scope.io.warn(end.words);
    else this.failAfterProgram(end);
  }

  private failAfterProgram({ words }: ProgramEnd, awaited?: string): void {
    this.end = 'crashed';
    const message = awaited ? `${words} before ${awaited} arrived` : words;
    this.fail(new Failure(message, ExitStatus.bootFailed));
  }

  private noteRestart({ line, sign, isLateReset }: Restart): void {
    const isAnnounced = sign === 'reboot' || sign === 'halt';
    const { goals, system, console } = this;
    const { startup } = console.reader;
    if (this.phase === 'resetting')
      return this.noteSign('firmware', { text: line, isWhole: false });
    if (this.mayBeReset?.()) return this.stop();
    system.panic = undefined;
    if (this.phase === 'restarting') {
      this.end = 'rebooted';
      return console.interrupt(RESTARTED);
    }
    const words = isAnnounced ? line : `${startup.restartText}\n${line}`;
    const isNews = !this.end && !this.isTypedAt;
    if (this.phase === 'shell' || this.phase === 'left') {
      const failure = this.wentDown(isAnnounced ? line : `it restarted: ${line}`);
      this.end ??= isAnnounced ? 'rebooted' : 'crashed';
      system.restart ??= { line, sign, isLateReset };
      // The last step may shut the system down, and the next one fails by itself.
      const isFault = isNews && !isAnnounced && !goals.allowsReboot;
      return isFault ? this.fail(failure, words) : this.waits.interrupt(failure);
    }
    // What has ended was not our kernel, which may yet come.
    if (objectionTo(system)) return;
    // After a late reset, or at another system's prompt, the last text is not our kernel's.
    if (!isLateReset && sign !== 'login') this.patterns?.search(true);
    if (this.outcome === 'passed' && !goals.usesSystem) return;
    const awaited = [...goals.exitOn, ...goals.rules].map(({ pattern }) => pattern);
    const isAllowed =
      goals.allowsReboot ||
      (!this.program && isAwaited(isAnnounced ? line : startup.restartText, awaited)) ||
      (!this.awaitsOnlyShell && !this.expectsKernel) ||
      (!goals.needsKernel && (isAnnounced || !startup.knowsBootloader));
    if (!isAllowed && isAnnounced && !this.awaitsOnlyShell) return doubtAgain(system);
    this.expectsKernel = false;
    if (goals.allowsReboot && !this.end) this.program?.passAll();
    if (isAllowed) return acceptAnySystem(system);
    this.end = 'crashed';
    system.restart ??= { line, sign, isLateReset };
    const quoted = quotable(line);
    const message = `the board restarted after the boot command: ${quoted}; if that is meant, add --allow-reboot`;
    const failure = isLateReset
      ? labFault(`the board restarted, probably from a reset that came late: ${quoted}`)
      : new Failure(message, ExitStatus.bootFailed);
    if (isNews) this.fail(failure, words);
    else this.waits.interrupt(failure);
  }

  private wentDown(line: string): Failure {
    const before =
      this.waits.awaited ?? (this.phase === 'shell' ? 'the next step' : 'the run was over');
    const message = `the system went down before ${before}: ${quotable(line)}`;
    return new Failure(message, ExitStatus.bootFailed);
  }

  /** It fails the run even if nobody is waiting just now. A user who waits for `sign` wanted it. */
  private fail(cause: unknown, sign?: string): void {
    const recorded = Promise.all([cause, this.waits.fault]).then(([error]) => {
      this.record.add({ kind: 'failure', error, sign });
      this.onFinding?.(causeOf(error));
      return error;
    });
    this.waits.interrupt(recorded);
  }
}
