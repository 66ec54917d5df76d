// A run that makes files, and unless it has --gen-only, boots them.
import { filesForTarget } from '../board/files.ts';
import { prepareJob } from '../board/job.ts';
import { checkOutputs } from '../build/outputs.ts';
import { withServerOptions } from '../options/read-settings.ts';
import { outputRequest } from '../options/requests/generate.ts';
import { bootsNothing } from '../options/requests/hold.ts';
import { labRequest } from '../options/requests/lab.ts';
import type { Settings } from '../options/settings.ts';
import type { Scope } from '../runtime/scope.ts';
import { CommandExit, type Verdict, verdictOf } from '../verdict/verdict.ts';
import { Report } from './report.ts';

async function doJob(scope: Scope, settings: Settings, report: Report): Promise<Verdict> {
  const { record, timings } = report;
  const lab = labRequest(settings);
  const isAlreadyUp = bootsNothing(settings);
  const job = await prepareJob(scope, settings, { isAlreadyUp, record, timings });
  report.rules = job.goals;
  if (!settings.options['gen-only']) return (await import('./boot.ts')).boot(scope, job, report);
  const board =
    lab && (await (await import('../targets/lab/without-console.ts')).describeAnyBoard(scope, lab));
  await filesForTarget(scope, job.build, board ? withServerOptions(settings, board) : settings);
  const verdict = verdictOf(record.endStretch(), job.goals);
  report.add(verdict);
  return verdict;
}

/** Resolves to the exit status, or fails with the cause that is to be our last line. */
export async function runJob(scope: Scope, settings: Settings): Promise<number> {
  // The report is the first thing to be written.
  checkOutputs(outputRequest(settings), []);
  const report = new Report(scope, settings);
  const { cause, status } = await report.cover(() => doJob(scope, settings, report));
  if (cause && !(cause.error instanceof CommandExit)) throw cause.error;
  return status;
}
