// All that is prepared before a board is taken, so that a slow or broken build holds none.
import { phase } from '../../text/debug.ts';
import { checkOutputs } from '../build/outputs.ts';
import { readPlans } from '../build/read-plans.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { checkLocalFiles } from '../linux/transfer/local-files.ts';
import { outputRequest } from '../options/requests/generate.ts';
import { scriptRequest } from '../options/requests/script.ts';
import { stepsOf, systemRequest } from '../options/requests/system.ts';
import type { Settings } from '../options/settings.ts';
import type { Timings } from '../report/timings.ts';
import { RunRecord } from '../verdict/record.ts';
import { type Build, buildFiles, pinFiles } from './files.ts';
import { type Goals, readGoals } from './goals.ts';

export interface BootJob {
  readonly settings: Settings;
  readonly build: Build;
  readonly goals: Goals;
  /** There is no script: nothing is deployed, reset or booted, and the running system is used. */
  readonly isAlreadyUp: boolean;
  readonly record: RunRecord;
  readonly timings?: Timings;
}

export async function prepareJob(
  scope: Scope,
  settings: Settings,
  {
    isAlreadyUp,
    record = new RunRecord(),
    timings,
    isForLibrary = false,
  }: Pick<BootJob, 'isAlreadyUp' | 'timings'> & {
    readonly record?: RunRecord;
    readonly isForLibrary?: boolean;
  },
): Promise<BootJob> {
  timings?.begin('build');
  if (isAlreadyUp && settings.options.reset === true && stepsOf(settings).length > 0)
    throw usageError('--reset needs a script to boot; without one, steps use the running system');
  if (isAlreadyUp && settings.options.reboot)
    throw usageError('--reboot needs a script to boot again; --reboot-installed needs none');
  const plans = isAlreadyUp
    ? []
    : await phase('script', () => readPlans(scope, scriptRequest(settings)));
  checkOutputs(outputRequest(settings), plans);
  // A wrong --login must not cost a board's time.
  if (isForLibrary || stepsOf(settings).length > 0) systemRequest(settings);
  const goals = await readGoals(scope, settings, plans, isForLibrary);
  const build = isAlreadyUp
    ? { plans }
    : await phase('build', () => buildFiles(scope, plans, settings));
  if (!settings.options['gen-only']) checkLocalFiles(stepsOf(settings));
  if (settings.options.repeat && !goals.needsKernel)
    throw usageError('--repeat needs a verdict to count; add --exiton or --run');
  return { settings, build, goals, isAlreadyUp, record, timings };
}

/** Reads the scripts and makes their files once more. They last as long as `scope`. */
export async function rebuild(scope: Scope, { settings }: BootJob): Promise<Build> {
  const build = await buildFiles(scope, await readPlans(scope, scriptRequest(settings)), settings);
  return settings.options.ssh === undefined ? build : pinFiles(scope, build);
}
