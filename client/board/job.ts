// All that is prepared before a board is taken, so that a slow or broken build holds none.
import { phase } from '../../text/debug.ts';
import { usageError } from '../ground/exit-status.ts';
import type { Scope } from '../ground/scope.ts';
import { checkLocalFiles } from '../linux/transfer/local-files.ts';
import { scriptRequest } from '../options/requests/script.ts';
import { stepsOf, systemRequest } from '../options/requests/system.ts';
import type { Settings } from '../options/settings.ts';
import { readPlans } from '../script/read-plans.ts';
import { type Build, buildFiles } from './files.ts';
import { type Goals, readGoals } from './goals.ts';

export interface BootJob {
  readonly settings: Settings;
  readonly build: Build;
  readonly goals: Goals;
  /** There is no script: nothing is deployed, reset or booted, and the running system is used. */
  readonly isAlreadyUp: boolean;
}

export async function prepareJob(
  scope: Scope,
  settings: Settings,
  isAlreadyUp: boolean,
): Promise<BootJob> {
  if (isAlreadyUp && settings.options.reset === true && stepsOf(settings).length > 0)
    throw usageError('--reset needs a script to boot; without one, steps use the running system');
  const plans = isAlreadyUp
    ? []
    : await phase('script', () => readPlans(scope, scriptRequest(settings)));
  // A wrong --login must not cost a board's time.
  if (stepsOf(settings).length > 0) systemRequest(settings);
  const goals = await readGoals(scope, settings, plans);
  const build = isAlreadyUp
    ? { plans }
    : await phase('build', () => buildFiles(scope, plans, settings));
  if (!settings.options['gen-only']) checkLocalFiles(stepsOf(settings));
  return { settings, build, goals, isAlreadyUp };
}
