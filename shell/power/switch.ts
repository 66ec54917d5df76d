import { causeOf } from '../../text/failure.ts';
import { type ActionOutput, runAction } from '../account/action.ts';
import type { ShellConfig } from '../account/config.ts';
import { tellOfFailedOff } from './alarms.ts';
import type { Holder } from './holder.ts';
import { asLabStep } from './lab-fault.ts';
import { outliveLogin } from './logout.ts';
import { forgetTold } from './notify.ts';
import { recordPowerState } from './state.ts';
import { startedBySystemd, switchThroughSystemd } from './systemd.ts';

/** Reports no lab fault. It is for the health check, which is what a report would start. */
export async function applyPower(
  state: 'on' | 'off',
  config: ShellConfig,
  holder: Holder,
  output?: ActionOutput,
): Promise<void> {
  if (!startedBySystemd() && (await switchThroughSystemd(state))) return;
  await outliveLogin();
  await recordPowerState('unknown');
  try {
    await runAction(config, `${state}_cmd`, holder.presence.ended, output);
  } catch (error) {
    // The power service tries again before it tells.
    if (state === 'off' && !startedBySystemd()) await tellOfFailedOff(causeOf(error));
    throw error;
  }
  await recordPowerState(state);
  if (state === 'off') forgetTold('power-off-failed');
}

export function switchPower(
  state: 'on' | 'off',
  config: ShellConfig,
  holder: Holder,
  output?: ActionOutput,
): Promise<void> {
  const apply = (): Promise<void> => applyPower(state, config, holder, output);
  // The power service's failure is reported by the user's shell that waits for it.
  return state === 'on' && !startedBySystemd() ? asLabStep(holder.caller, config, apply) : apply();
}
