import { userInfo } from 'node:os';
import { ask } from '../../process/tool.ts';
import type { ShellConfig } from '../account/config.ts';
import { labOfThisBoard } from '../keys/lab-keys.ts';
import { logindKillsAtLogout } from '../power/logout.ts';
import { GROUP, idleUnit, powerHelper, powerUnit } from '../power/systemd-names.ts';
import { SWITCH_UNIT, timerUnit } from '../power/systemd-names.ts';
import { isInGroup, powerService, switchState, systemdIsRunning } from '../power/systemd-query.ts';
import { fail, faultsOr, ok, type CheckResult, SET_UP, warn } from './finding.ts';

const NO_DELAY = 'the board stays on until someone says off';

async function mayUseHelper(): Promise<boolean> {
  return (await ask(['sudo', '--non-interactive', '--list', powerHelper(), 'on'])).succeeded;
}

async function checkDelayedPowerOff(account: string): Promise<CheckResult[]> {
  const units = [powerUnit(account), idleUnit(account), timerUnit(account)];
  const [isMember, isAllowed, loadStates, { isOn, fault }] = await Promise.all([
    isInGroup(),
    mayUseHelper(),
    ask(['systemctl', 'show', '--property=LoadState', '--value', ...units]),
    powerService(account),
  ]);
  if (!isMember) {
    return [warn(`${NO_DELAY}; for a delayed power-off, as root: adduser ${account} ${GROUP}`)];
  }
  const states = loadStates.output.split(/\n+/);
  const absent = units.filter((_, index) => states[index] !== 'loaded');
  const faults = [
    !isAllowed && fail(`sudo does not allow ${powerHelper()}; ${SET_UP}`),
    absent.length > 0 && fail(`${absent.join(', ')}: missing or masked; unmask, or ${SET_UP}`),
    fault !== undefined && warn(`last time, ${fault}; see journalctl -u ${powerUnit(account)}`),
  ];
  return faultsOr(faults, ok(`delayed power-off; the board is ${isOn ? 'on' : 'off'}`));
}

async function checkSwitch(): Promise<CheckResult[]> {
  switch (await switchState()) {
    case 'enabled':
      return checkDelayedPowerOff(userInfo().username);
    case 'masked':
      return [ok(`${NO_DELAY}, since ${SWITCH_UNIT} is masked`)];
    case 'disabled':
      // Nobody looks after a lab's boards one by one, so there it is probably an oversight.
      return labOfThisBoard()
        ? [warn(`${NO_DELAY}; as root: systemctl --global enable ${SWITCH_UNIT}`)]
        : [ok(`${NO_DELAY}; for a delayed power-off: systemctl --user enable ${SWITCH_UNIT}`)];
    case 'missing':
      return [warn(`${NO_DELAY}; for a delayed power-off, ${SET_UP}`)];
  }
}

async function checkLogout(): Promise<CheckResult[]> {
  if (!(await logindKillsAtLogout()) || (await mayUseHelper())) return [];
  const cure = `the account must be in group ${GROUP}, and ${SET_UP}`;
  return [warn(`KillUserProcesses ends a relay's command when its user logs out; ${cure}`)];
}

/** `config` is undefined if it could not be read. */
export async function checkPower(config: ShellConfig | undefined): Promise<CheckResult[]> {
  if (config?.commands.on_cmd.trim() === '') return [ok('not switched, since on_cmd is not set')];
  if (!systemdIsRunning()) return [ok(`without systemd, ${NO_DELAY}`)];
  return (await Promise.all([checkSwitch(), checkLogout()])).flat();
}
