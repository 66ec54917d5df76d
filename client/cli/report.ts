// --junit and --timings: the report is written however the run ends.
import { existsSync, statSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus, usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { stepsOf } from '../options/requests/system.ts';
import type { Settings } from '../options/settings.ts';
import { Journal } from '../report/journal.ts';
import { junitXml, type TestSuite } from '../report/junit-xml.ts';
import { FAULT_SUITE, suitesOf, suitesOfBoot } from '../report/suites.ts';
import { Timings, type Timing, formatTimings } from '../report/timings.ts';

export class Report {
  /** Of the last attempt. */
  journal = new Journal();
  readonly timings = new Timings();
  private console?: BoardConsole;
  private stopWatching?: () => void;
  /** Those of --repeat's boots that have their verdict. */
  private readonly earlier: TestSuite[] = [];

  constructor(
    private readonly scope: Scope,
    private readonly settings: Settings,
  ) {}

  /** A new console is a new attempt. */
  begin(console?: BoardConsole): void {
    this.stopWatching?.();
    [this.journal, this.console] = [new Journal(), console];
    this.stopWatching =
      console && this.settings.options.junit ? this.journal.watch(console) : undefined;
  }

  /** One of --repeat's boots is over. Without a name, it does not count. */
  endBoot(name?: string, error?: Failure): void {
    const suites = this.suites(error);
    if (name && this.settings.options.junit)
      this.earlier.push(...suitesOfBoot(name, suites, !error));
    this.begin(this.console);
  }

  /** Runs `work`, which resolves to the exit status, and reports on it. */
  async cover(work: () => Promise<number>): Promise<number> {
    const { scope } = this;
    const path = this.settings.options.junit;
    if (path === undefined) return work().finally(() => this.takeTimings());
    await this.writePlaceholder(path);

    // The first cause wins: closing the scope breaks what is running, which would look like a lab fault.
    let written: Promise<unknown> | undefined;
    const reportFailure = (error: unknown): void => {
      written ??= this.write(path, error).catch((cause: unknown) => scope.io.warn(causeOf(cause)));
    };
    scope.signal.addEventListener('abort', () => reportFailure(scope.signal.reason));
    scope.defer(() => written?.catch(() => {}));
    const status = await work();
    if (status !== 0) {
      this.journal.boot.end();
      const message = `the command of --hold exited with status ${status}`;
      reportFailure(new Failure(message, ExitStatus.commandFailed));
    }
    await (written ??= this.write(path, undefined));
    return status;
  }

  private takeTimings(): Timing[] {
    const timings = this.timings.take();
    if (this.settings.options.timings && timings.length > 0)
      for (const line of formatTimings(timings)) this.scope.io.say(line);
    return timings;
  }

  private suites(error: unknown): TestSuite[] {
    const timings = this.takeTimings();
    const suites = suitesOf(this.journal, stepsOf(this.settings), error);
    return suites.map((suite, index) => (index === 0 ? { ...suite, timings } : suite));
  }

  /** Finds a wrong path early, and keeps an earlier run's report from outliving a SIGKILL. */
  private async writePlaceholder(path: string): Promise<void> {
    const file = existsSync(path) ? statSync(path) : undefined;
    if (file && !file.isFile() && !file.isDirectory()) return;
    await this.write(path, new Failure('novaboot was killed, or is still running')).catch(
      (error: unknown) => Promise.reject(usageError(causeOf(error))),
    );
    this.begin();
  }

  private async write(path: string, error: unknown): Promise<void> {
    const { journal } = this;
    const { earlier } = this;
    const isTold = earlier.some(({ cases }) =>
      cases.some(({ outcome }) => outcome?.kind === 'failure'),
    );
    const suites =
      earlier.length > 0 && (error === undefined || isTold)
        ? earlier
        : [...earlier, ...this.suites(error)];
    await replaceFile(path, junitXml(suites, journal.startedAt)).catch((cause: unknown) => {
      throw new Failure(`--junit: cannot write ${path}: ${causeOf(cause)}`);
    });
    const failed = suites
      .filter(({ name }) => !name.endsWith(FAULT_SUITE))
      .flatMap(({ cases }) => cases.filter(({ outcome }) => outcome?.kind === 'failure'));
    if (error === undefined && failed.length > 0)
      this.scope.io.warn(`${failed.length} of the TAP results in ${path} failed`);
  }
}
