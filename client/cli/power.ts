// --on and --off.
import type { Settings } from '../options/settings.ts';
import { usageError } from '../ground/exit-status.ts';
import { labRequest } from '../options/requests/lab.ts';
import { switchBoard } from '../target/lab/errands.ts';
import { localTarget } from '../target/local/local.ts';
import { localTargetRequest } from '../options/requests/local.ts';

export async function switchPower(settings: Settings): Promise<void> {
  const state = settings.options.on ? 'on' : 'off';
  const lab = labRequest(settings);
  if (lab) return switchBoard(state, lab);
  const switchTarget = (await localTarget(localTargetRequest(settings), [], undefined))?.[state];
  if (!switchTarget) throw usageError(`--${state} needs --ssh, --iprelay, --iprelay-cmd or --amt`);
  await switchTarget();
}
