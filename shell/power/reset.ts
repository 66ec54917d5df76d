import { type ActionOutput, runAction } from '../account/action.ts';
import type { ShellConfig } from '../account/config.ts';
import type { Holder } from './holder.ts';
import { asLabStep } from './lab-fault.ts';
import { outliveLogin } from './logout.ts';
import { readPowerState, recordPowerState } from './state.ts';

export async function resetBoard(
  config: ShellConfig,
  holder: Holder,
  output?: ActionOutput,
): Promise<void> {
  await outliveLogin();
  // A reset may be a power cycle, which leaves the board on.
  if (readPowerState() === 'off') await recordPowerState('unknown');
  await asLabStep(holder.caller, config, () =>
    runAction(config, 'reset_cmd', holder.presence.ended, output),
  );
}
