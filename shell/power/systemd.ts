// The shell's side of delayed power-off. The other side is in units/.
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { type Answer, ask } from '../../process/tool.ts';
import { Failure } from '../../text/failure.ts';
import { leftOnUnit, powerHelper, powerUnit } from './systemd-names.ts';
import { isInGroup, powerService, switchState, systemdIsRunning } from './systemd-query.ts';

/**
 * True only inside this account's power services. A parent PID or a variable could be faked,
 * but only root can put a process into a system service's control group.
 */
export function startedBySystemd(): boolean {
  if (!process.env.INVOCATION_ID) return false;
  try {
    const units = [powerUnit, leftOnUnit].map((unitOf) => `/${unitOf(userInfo().username)}`);
    return readFileSync('/proc/self/cgroup', 'utf8')
      .split('\n')
      .some((group) => units.some((unit) => group.endsWith(unit)) && !group.includes('/user@'));
  } catch {
    return false;
  }
}

/** The units' own time limits end a switching first, unless the admin has lifted them. */
const HELPER_SECONDS = 900;

export function askHelper(action: string, seconds: number = HELPER_SECONDS): Promise<Answer> {
  return ask(['sudo', '--non-interactive', powerHelper(), action], {}, seconds);
}

/** Stopping a service that is not active runs no off_cmd, though the board may well be on. */
async function isSystemdsJob(state: 'on' | 'off'): Promise<boolean> {
  if (state === 'on') return (await switchState()) === 'enabled';
  return (await powerService(userInfo().username)).isOn;
}

/** For the board's holder. Returns false if the caller must run on_cmd or off_cmd itself. */
export async function switchThroughSystemd(state: 'on' | 'off'): Promise<boolean> {
  if (!systemdIsRunning()) return false;
  if ((await Promise.all([isSystemdsJob(state), isInGroup()])).includes(false)) return false;
  const action = state === 'on' ? 'on-while-held' : 'off';
  const { succeeded, errors } = await askHelper(action);
  if (succeeded) return true;
  const cause = /^novaboot-power: (.*)/m.exec(errors)?.[1];
  throw new Failure(
    cause ??
      `cannot switch the board ${state} (${errors.split('\n').at(-1)}); ask an admin to run check`,
  );
}
