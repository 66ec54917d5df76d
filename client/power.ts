// --on and --off.
import type { Settings } from './options/settings.ts';
import { usageError } from './options/usage-error.ts';
import { switchBoard } from './ssh/lab.ts';
import { localTarget } from './targets/local.ts';

export async function switchPower(settings: Settings): Promise<void> {
  const state = settings.options.on ? 'on' : 'off';
  if (settings.options.ssh !== undefined) return switchBoard(state, settings.options);
  const switchTarget = (await localTarget(settings, [], undefined))?.[state];
  if (!switchTarget) throw usageError(`--${state} needs --ssh, --iprelay, --iprelay-cmd or --amt`);
  await switchTarget();
}
