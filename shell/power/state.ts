// What the last on_cmd or off_cmd left the board as, for `status` and for power-idle.sh.
import { promises, readFileSync } from 'node:fs';
import { replaceStateFile, statePath } from '../account/home.ts';
import type { BoardStatus } from '../protocol.ts';

type PowerState = BoardStatus['power'];

/** A server's reboot may well have switched its relays, so a record is good for one boot. */
function recordOf(state: PowerState): string {
  return `${state} ${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8')}`;
}

export function readPowerState(): PowerState {
  try {
    const record = readFileSync(statePath('power'), 'utf8');
    return (['on', 'off'] as const).find((state) => record === recordOf(state)) ?? 'unknown';
  } catch {
    return 'unknown';
  }
}

/** Never rejects: a full disk must not stop the board from being switched. */
export async function recordPowerState(state: PowerState): Promise<void> {
  try {
    await replaceStateFile(statePath('power'), recordOf(state));
  } catch {
    await promises.rm(statePath('power'), { force: true }).catch(() => {});
  }
}
