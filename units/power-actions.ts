import { idleUnit, powerUnit, timerUnit } from '../shell/power/systemd-names.ts';
import { powerService } from '../shell/power/systemd-query.ts';
import { Failure } from '../text/failure.ts';
import { systemctl } from './systemctl.ts';

interface PowerAction {
  readonly summary: string;
  readonly run: (account: string) => Promise<void>;
}

async function throwIfFaulty(account: string): Promise<void> {
  const { fault } = await powerService(account);
  if (fault) throw new Failure(fault);
}

const cancelDelay = (account: string): Promise<void> =>
  systemctl('stop', idleUnit(account), timerUnit(account));

async function switchOn(account: string, startsDelay: boolean): Promise<void> {
  await cancelDelay(account);
  try {
    await systemctl('start', powerUnit(account));
  } catch (error) {
    await throwIfFaulty(account);
    throw error;
  }
  if (startsDelay) await systemctl('start', '--no-block', idleUnit(account));
}

async function switchOff(account: string): Promise<void> {
  const { isOn } = await powerService(account);
  await systemctl('stop', powerUnit(account), idleUnit(account), timerUnit(account));
  // systemctl calls a stop successful even if off_cmd failed.
  if (isOn) await throwIfFaulty(account);
}

async function startDelay(account: string): Promise<void> {
  if ((await powerService(account)).isOn) await systemctl('start', timerUnit(account));
}

export const POWER_ACTIONS: Readonly<Record<string, PowerAction>> = {
  on: {
    summary: 'Switch the board on, and cancel a pending power-off',
    run: (account) => switchOn(account, false),
  },
  'on-while-held': {
    summary: 'The same, and start the delay as soon as nobody holds the board',
    run: (account) => switchOn(account, true),
  },
  off: { summary: 'Switch the board off now', run: switchOff },
  'delayed-off': { summary: 'Start the delay, unless it is running already', run: startDelay },
};
