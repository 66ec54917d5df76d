// A run that makes files, and unless it has --gen-only, boots them.
import { filesForTarget } from '../board/files.ts';
import { prepareJob } from '../board/job.ts';
import type { Scope } from '../runtime/scope.ts';
import { withServerOptions } from '../options/read-settings.ts';
import { bootsNothing } from '../options/requests/hold.ts';
import { labRequest } from '../options/requests/lab.ts';
import type { Settings } from '../options/settings.ts';
import { Report } from './report.ts';

async function doJob(scope: Scope, settings: Settings, report: Report): Promise<number> {
  const lab = labRequest(settings);
  const job = await prepareJob(scope, settings, {
    isAlreadyUp: bootsNothing(settings),
    timings: report.timings,
  });
  if (!settings.options['gen-only']) return (await import('./boot.ts')).boot(scope, job, report);
  const board =
    lab && (await (await import('../targets/lab/without-console.ts')).describeAnyBoard(scope, lab));
  await filesForTarget(scope, job.build, board ? withServerOptions(settings, board) : settings);
  return 0;
}

/** Resolves to the exit status. */
export function runJob(scope: Scope, settings: Settings): Promise<number> {
  const report = new Report(scope, settings);
  return report.cover(() => doJob(scope, settings, report));
}
