// A run that makes files, and unless it has --gen-only, boots them.
import { filesForTarget } from '../task/files.ts';
import { prepareTask } from '../task/task.ts';
import { checkOutputs } from '../build/outputs.ts';
import { withServerOptions } from '../options/read-settings.ts';
import { bootsNothing, type Requests, requestsOf } from '../options/requests/all.ts';
import type { Scope } from '../runtime/scope.ts';
import { CommandExit, type Verdict, verdictOf } from '../verdict/verdict.ts';
import { Report } from './report.ts';

async function doTask(scope: Scope, requests: Requests, report: Report): Promise<Verdict> {
  const { record, timings } = report;
  const { lab } = requests;
  const isAlreadyUp = bootsNothing(requests);
  const task = await prepareTask(scope, requests, { isAlreadyUp, record, timings });
  report.rules = task.goals;
  if (!requests.options['gen-only']) return (await import('./boot.ts')).boot(scope, task, report);
  const board =
    lab && (await (await import('../targets/lab/without-console.ts')).describeAnyBoard(scope, lab));
  const forBoard = board ? requestsOf(withServerOptions(requests, board)) : requests;
  await filesForTarget(scope, task.build, forBoard);
  const verdict = verdictOf(record.endStretch(), task.goals);
  report.add(verdict);
  return verdict;
}

/** Resolves to the exit status, or fails with the cause that is to be our last line. */
export async function runTask(scope: Scope, requests: Requests): Promise<number> {
  // The report is the first thing to be written.
  checkOutputs(requests.outputs, []);
  const report = new Report(scope, requests);
  const { cause, status } = await report.cover(() => doTask(scope, requests, report));
  if (cause && !(cause.error instanceof CommandExit)) throw cause.error;
  return status;
}
