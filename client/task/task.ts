// All that is prepared before a board is taken, so that a slow or broken build holds none.
import { phase } from '../../text/debug.ts';
import { checkOutputs } from '../build/outputs.ts';
import { readPlans } from '../build/read-plans.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { checkLocalFiles } from '../linux/transfer/local-files.ts';
import { systemRequest } from '../options/requests/system.ts';
import type { Requests } from '../options/requests/all.ts';
import type { Timings } from '../report/timings.ts';
import type { BootPlan } from '../script/plan.ts';
import { RunRecord } from '../verdict/record.ts';
import { type Build, buildFiles, pinFiles } from './files.ts';
import { type Goals, readGoals } from './goals.ts';

export interface Task {
  readonly requests: Requests;
  readonly build: Build;
  readonly goals: Goals;
  /** There is no script: nothing is deployed, reset or booted, and the running system is used. */
  readonly isAlreadyUp: boolean;
  readonly record: RunRecord;
  readonly timings?: Timings;
}

export async function prepareTask(
  scope: Scope,
  requests: Requests,
  {
    isAlreadyUp,
    record = new RunRecord(),
    timings,
    isForLibrary = false,
    beforeBuild,
  }: Pick<Task, 'isAlreadyUp' | 'timings'> & {
    readonly record?: RunRecord;
    readonly isForLibrary?: boolean;
    readonly beforeBuild?: (plans: readonly BootPlan[], goals: Goals) => Promise<void>;
  },
): Promise<Task> {
  timings?.begin('build');
  if (isAlreadyUp && requests.options.reset === true && requests.steps.length > 0)
    throw usageError('--reset needs a script to boot; without one, steps use the running system');
  if (isAlreadyUp && requests.options.reboot)
    throw usageError('--reboot needs a script to boot again; --reboot-installed needs none');
  const plans = isAlreadyUp ? [] : await phase('script', () => readPlans(scope, requests.script));
  checkOutputs(requests.outputs, plans);
  // A wrong --login must not cost a board's time.
  if (isForLibrary || requests.steps.length > 0) systemRequest(requests);
  const goals = await readGoals(scope, requests, plans, isForLibrary);
  await beforeBuild?.(plans, goals);
  const build = isAlreadyUp
    ? { plans }
    : await phase('build', () => buildFiles(scope, plans, requests));
  if (!requests.options['gen-only']) checkLocalFiles(requests.steps);
  if (requests.options.repeat && !goals.needsKernel)
    throw usageError('--repeat needs a verdict to count; add --exiton or --run');
  return { requests, build, goals, isAlreadyUp, record, timings };
}

/** Reads the scripts and makes their files once more. They last as long as `scope`. */
export async function rebuild(scope: Scope, { requests }: Task): Promise<Build> {
  const build = await buildFiles(scope, await readPlans(scope, requests.script), requests);
  return requests.options.ssh === undefined ? build : pinFiles(scope, build, requests);
}
