// Whether one boot's kernel was healthy, and whether its tests passed.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable } from '../console/escapes.ts';
import {
  FAULT_WORDS,
  FaultFinder,
  type KernelFault,
  TRACE_LINES,
} from '../console/kernel-faults.ts';
import { findMatch } from '../console/pattern.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { KnownSystem } from '../hold/known-system.ts';
import { TapReader } from '../report/tap.ts';
import type { Goals } from './goals.ts';

/** A kernel may repeat a report without end. */
const MOST_TOLD = 50;
/** A trace takes a second at 115,200 baud. */
const MOST_TRACES_FETCHED = 10;
/** sed changes each line's first `[`, since the line would else pass for a message that came just now. */
const PRINT = 's/^\\[/{/;p';
const SEARCH_LOG = `dmesg 2>&1|sed -nr '/${FAULT_WORDS}|not ok |dmesg:/{=;${PRINT};}'||echo dmesg:`;
const UNREAD = /^[^[\n]*dmesg:/m;

export class Health {
  /** The first report that --ignore-fault does not excuse, since the last `check`. */
  fault?: string;
  private readonly finder = new FaultFinder();
  private readonly told: string[];
  /** The kernel, the console and the commands each print a stream of their own. */
  private tests = new Map<string, TapReader>();

  /** `system` remembers which reports were told. */
  constructor(
    private readonly console: BoardConsole,
    private readonly goals: Goals,
    system: KnownSystem,
  ) {
    this.told = system.toldFaults ??= [];
  }

  /** The first failed test, which needs --strict or --retry to be noticed. */
  get failedTest(): string | undefined {
    return [...this.tests.values()].find(({ failure }) => failure)?.failure;
  }

  /** Set if --strict condemns the kernel. */
  get failure(): Failure | undefined {
    if (!this.goals.isStrict || !this.fault) return undefined;
    return new Failure(`the kernel is not healthy: ${this.fault}`, ExitStatus.bootFailed);
  }

  /** Takes a line that the kernel may have printed. */
  noteLine(line: string): void {
    const fault = this.finder.read(line);
    if (fault) this.noteFault(fault);
  }

  notePanic(line: string): void {
    if (!this.isExcused(line)) this.fault ??= quotable(line);
  }

  noteTestOutput(stream: string, bytes: string): void {
    if (!this.goals.isStrict && !this.goals.retries) return;
    const tap = this.tests.get(stream) ?? new TapReader();
    this.tests.set(stream, tap);
    tap.add(bytes);
  }

  /** Finds what `quiet` has kept from the console. Resolves to false if the log cannot be read. */
  async readLog(ask: (code: string) => Promise<string>): Promise<boolean> {
    const read = async (code: string): Promise<string> => (await ask(code)).replace(/^\{/gm, '[');
    const found = await read(SEARCH_LOG);
    const finder = new FaultFinder();
    let fetched = 0;
    for (const [, place = '', line = ''] of found.matchAll(/^(\d+)\n(.*)/gm)) {
      if (/\] +not ok /.test(line)) this.noteLogResult(line);
      const fault = finder.read(line);
      if (!fault || !this.noteFault(fault) || fetched++ >= MOST_TRACES_FETCHED) continue;
      const lines = await read(`dmesg|sed -n '${place},${Number(place) + TRACE_LINES}{${PRINT};}'`);
      const tracer = new FaultFinder();
      const [whole] = lines.split('\n').flatMap((one) => tracer.read(one) ?? []);
      if (whole?.title === fault.title) fault.trace = whole.trace;
    }
    return !UNREAD.test(found);
  }

  /** With --strict, fails on what has gone wrong since the last call. */
  check(): void {
    if (!this.goals.isStrict) return;
    for (const tap of this.tests.values()) tap.finish();
    const { failure, failedTest } = this;
    [this.fault, this.tests] = [undefined, new Map<string, TapReader>()];
    if (failure) throw failure;
    if (failedTest)
      throw new Failure(`a test has failed: ${excerpt(failedTest, 200)}`, ExitStatus.commandFailed);
  }

  private isExcused(title: string): boolean {
    return this.goals.ignoredFaults.some(({ pattern }) => findMatch(pattern, title));
  }

  private noteLogResult(line: string): void {
    if (this.told.includes(line)) return;
    this.told.push(line);
    this.noteTestOutput('log', `${line}\n`);
  }

  /** Returns whether the user is told. The log repeats what the console has shown. */
  private noteFault(fault: KernelFault): boolean {
    const { title, at } = fault;
    const name = at === undefined ? title : `${at} ${title}`;
    if (this.isExcused(title) || this.told.includes(name) || this.told.includes(title))
      return false;
    this.fault ??= quotable(title);
    if (this.told.length >= MOST_TOLD) return false;
    this.told.push(name);
    this.console.scope.io.warn(`the kernel reports: ${quotable(title)}`);
    this.console.emit('fault', fault);
    return true;
  }
}
