// --each: many runs in one command, each with a scope, a record and a turn of its own.
import { causeOf, Failure } from '../../../text/failure.ts';
import type { Requests } from '../../options/requests/all.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { Io } from '../../runtime/io.ts';
import type { Scope } from '../../runtime/scope.ts';
import { Report } from '../report.ts';
import { Attempts } from './attempts.ts';
import { BrokenBoards } from './broken-boards.ts';
import { Pace } from './pace.ts';
import { checkBatch, impostorsAmong, jobsFor, requestsFor, requirePlainFile } from './requests.ts';
import { Results } from './results.ts';
import { type Result, resultOf, type Run } from './run.ts';
import { summaryOf, Table } from './table.ts';

class Batch {
  readonly pace: Pace;
  readonly boards = new BrokenBoards();
  private readonly impostors: ReadonlySet<string>;
  /** Why the runs that have not begun need not try. */
  private hopeless?: Failure;

  constructor(
    private readonly scope: Scope,
    private readonly requests: Requests,
    private readonly results: Results,
    readonly table: Table,
  ) {
    this.pace = new Pace(scope.signal, jobsFor(requests), requests.lab !== undefined);
    this.impostors = impostorsAmong(requests.scripts);
  }

  async doAll(runs: readonly Run[]): Promise<void> {
    const { pace, scope } = this;
    for (const run of runs) {
      const begin = (): unknown => this.doRun(run).catch((error: unknown) => scope.close(error));
      await pace.when(() => pace.mayBegin, begin);
    }
    await pace.when(() => pace.isIdle);
  }

  private async doRun(run: Run): Promise<void> {
    const { pace, results } = this;
    pace.move(run, 'building');
    const { screen, close } = results.openConsole(run);
    const scope = this.scope.child(new Io({ stdout: screen, stderr: screen }));
    scope.defer(close);
    const requests = requestsFor(this.requests, run.name, results.pathOf(run));
    const report = new Report(scope, requests);
    const result = await this.resultOf(scope, run, requests, report).catch((error: unknown) => {
      const verdict = report.endWith(error);
      report.add(verdict);
      return resultOf(run, verdict);
    });
    if (this.scope.signal.aborted) return;
    if (result.cause) scope.io.say(result.cause);
    run.result = result;
    results.add(run, report.suites);
    this.table.noteResult(run);
    await scope.close();
    pace.move(run, 'done');
  }

  private async resultOf(
    scope: Scope,
    run: Run,
    requests: Requests,
    report: Report,
  ): Promise<Result> {
    if (this.hopeless) throw this.hopeless;
    requirePlainFile(run.name);
    if (this.impostors.has(run.name))
      throw usageError(`${run.name} is text, where the others of its kind are images`);
    const attempts = new Attempts(scope, run, requests, report, this);
    const result = await attempts.result();
    if (attempts.isLabOutOfReach) this.hopeless ??= new Failure(result.cause, result.status);
    return result;
  }
}

/** Fails with the first failure, in the order given. */
export async function runBatch(outer: Scope, requests: Requests): Promise<number> {
  checkBatch(requests);
  const { io } = outer;
  const runs = requests.scripts.map((name): Run => ({ name, stage: 'new' }));
  const scope = outer.child();
  const results = new Results(scope, requests, runs);
  await results.save().catch((error: unknown) => Promise.reject(usageError(causeOf(error))));
  const table = new Table(io, runs);
  let saving: Promise<void> | undefined;
  // Whoever stops a batch with Ctrl-C still wants the results so far.
  scope.defer(async () => {
    table.end();
    io.announce(summaryOf(runs));
    await (saving = results.save()).catch(() => {});
  });
  const [work] = await Promise.allSettled([new Batch(scope, requests, results, table).doAll(runs)]);
  await scope.close();
  if (work.status === 'rejected') throw scope.signal.reason;
  await saving;
  const { name, result } = runs.find((run) => run.result?.status !== 0) ?? {};
  if (result) throw new Failure(`the first to fail was ${name}: ${result.cause}`, result.status);
  return 0;
}
