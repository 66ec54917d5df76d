// What a verdict gives beside the last line. The file of --junit is written however the run ends.
import { existsSync, statSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { fromBytes, toBytes } from '../../text/bytes.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { printable } from '../../text/printable.ts';
import { quotable, withoutEscapes } from '../console/escapes.ts';
import type { Requests } from '../options/requests/all.ts';
import { junitXml, type TestSuite } from '../report/junit-xml.ts';
import { Outputs } from '../report/outputs.ts';
import { named, suitesOf, withoutOutput } from '../report/suites.ts';
import { formatTimings, type Timing, Timings } from '../report/timings.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { RunRecord } from '../verdict/record.ts';
import { CommandExit, type Rules, type Verdict, verdictOf } from '../verdict/verdict.ts';

/** One fault often brings on many more. JUnit has them all. */
const MOST_TRACES_SHOWN = 3;

export class Report {
  readonly record = new RunRecord();
  readonly timings = new Timings();
  readonly suites: TestSuite[] = [];
  /** Undefined if no report is wanted. */
  readonly outputs?: Outputs;
  rules: Rules = { isStrict: true, ignored: [] };
  private readonly startedAt = new Date();

  constructor(
    private readonly scope: Scope,
    private readonly requests: Requests,
  ) {
    const { junit, each } = requests.options;
    if (junit !== undefined || each) this.outputs = new Outputs(this.record);
  }

  /** Takes the run's verdict, or with a name that of one among many boots. */
  add(verdict: Verdict, name?: string): void {
    this.explain(verdict);
    const timings = this.takeTimings();
    if (!this.outputs) return;
    const suites = suitesOf(verdict, this.requests.steps, this.outputs.take(), timings);
    this.suites.push(...named(name, name && !verdict.cause ? withoutOutput(suites) : suites));
  }

  /** The last boot does not count. */
  discard(): void {
    this.takeTimings();
    this.outputs?.take();
    this.scope.io.takeHeldBack();
  }

  /** Runs `work`, which must `add` the verdict that it resolves to, and writes the report. */
  async cover(work: () => Promise<Verdict>): Promise<Verdict> {
    const { scope } = this;
    const path = this.requests.options.junit;
    if (path === undefined) return work().finally(() => this.takeTimings());
    await this.writePlaceholder(path);

    // The first cause wins: closing the scope breaks what is running, which would look like a lab fault.
    let written: Promise<void> | undefined;
    const warn = (cause: unknown): void => scope.io.warn(causeOf(cause));
    scope.signal.addEventListener('abort', () => {
      if (written) return;
      this.add(this.endWith(scope.signal.reason));
      written = this.write(path, this.suites).catch(warn);
    });
    scope.defer(() => written?.catch(() => {}));
    const verdict = await work();
    written ??= this.write(path, this.suites);
    await (verdict.cause ? written.catch(warn) : written);
    return verdict;
  }

  /** Prints what the last line cannot hold. A command that gives its own status has spoken for itself. */
  private explain({ cause, faults }: Verdict): void {
    const { io, signal } = this.scope;
    const lastLines = io.takeHeldBack();
    const hasFailed = cause !== undefined && !(cause.error instanceof CommandExit);
    if (signal.aborted || (io.isQuiet && !hasFailed)) return;
    if (lastLines !== '') io.print(io.stderr, `${withoutEscapes(lastLines).trimEnd()}\n`);
    const decoded = faults.filter(({ fault }) => fault.decoded);
    for (const { fault } of decoded.slice(0, MOST_TRACES_SHOWN)) {
      io.announce(`source lines of ${quotable(fault.title)}`);
      const frames = fromBytes(fault.decoded?.frames ?? '').split('\n');
      io.print(io.stderr, toBytes(frames.map(printable).join('\n')));
    }
  }

  /** The verdict on what has been seen so far, if `error` ends the run now. */
  endWith(error: unknown): Verdict {
    const { record } = this;
    record.fail(error);
    record.closeStreams();
    return verdictOf(record.endStretch(), this.rules);
  }

  private takeTimings(): Timing[] {
    const timings = this.timings.take();
    if (this.requests.options.timings && timings.length > 0)
      for (const line of formatTimings(timings)) this.scope.io.announce(line);
    return timings;
  }

  /** Finds a wrong path early, and keeps an earlier run's report from outliving a SIGKILL. */
  private async writePlaceholder(path: string): Promise<void> {
    const file = existsSync(path) ? statSync(path) : undefined;
    if (file && !file.isFile() && !file.isDirectory()) return;
    const killed = this.endWith(new Failure('novaboot was killed, or is still running'));
    await this.write(path, suitesOf(killed, this.requests.steps, new Map(), [])).catch(
      (error: unknown) => Promise.reject(usageError(causeOf(error))),
    );
  }

  private async write(path: string, suites: readonly TestSuite[]): Promise<void> {
    const xml = junitXml(named(this.requests.options.label, suites), this.startedAt);
    await replaceFile(path, xml).catch((cause: unknown) => {
      throw new Failure(`--junit: cannot write ${path}: ${causeOf(cause)}`);
    });
  }
}
