import { idleUnit, powerUnit, timerUnit } from '../shell/power/systemd-names.ts';
import { powerService } from '../shell/power/systemd-query.ts';
import { Failure } from '../text/failure.ts';
import { moveCallerOutOfLogin } from './outlive-login.ts';
import { makeSpareQueuesOf } from './spare-queues.ts';
import { systemctl } from './systemctl.ts';
import { tellLabOf, wakeLabOf } from './tell-lab.ts';

interface PowerAction {
  readonly summary: string;
  readonly run: (account: string) => Promise<void> | void;
}

async function throwIfFaulty(account: string): Promise<void> {
  const { fault } = await powerService(account);
  if (fault) throw new Failure(fault);
}

/** The idle service may restart the timer just as we stop it, and a wait would call that a failure. */
function stopWithoutWaiting(...units: string[]): Promise<void> {
  return systemctl('stop', '--no-block', ...units);
}

async function startPower(account: string): Promise<void> {
  try {
    await systemctl('start', powerUnit(account));
  } catch (error) {
    await throwIfFaulty(account);
    throw error;
  }
}

async function switchOn(account: string): Promise<void> {
  await stopWithoutWaiting(idleUnit(account), timerUnit(account));
  await startPower(account);
}

/** The idle service goes first, so that the board goes off again wherever we are killed. */
async function switchOnWhileHeld(account: string): Promise<void> {
  await systemctl('restart', '--no-block', idleUnit(account));
  await stopWithoutWaiting(timerUnit(account));
  await startPower(account);
}

async function switchOff(account: string): Promise<void> {
  const { isOn } = await powerService(account);
  // One request, so that a board whose delay is cancelled goes off wherever we are killed.
  await stopWithoutWaiting(powerUnit(account), idleUnit(account), timerUnit(account));
  await systemctl('stop', powerUnit(account));
  // systemctl calls a stop successful even if off_cmd failed.
  if (isOn) await throwIfFaulty(account);
}

async function startDelay(account: string): Promise<void> {
  if (!(await powerService(account)).isOn) return;
  await systemctl('start', timerUnit(account));
  await systemctl('start', '--no-block', idleUnit(account));
}

export const POWER_ACTIONS: Readonly<Record<string, PowerAction>> = {
  on: {
    summary: 'Switch the board on, and cancel a pending power-off',
    run: switchOn,
  },
  'on-while-held': {
    summary: 'The same, and start the delay as soon as nobody holds the board',
    run: switchOnWhileHeld,
  },
  off: { summary: 'Switch the board off now', run: switchOff },
  'delayed-off': { summary: 'Start the delay, unless it is running already', run: startDelay },
  'outlive-login': {
    summary: 'Let the calling process and its later children survive KillUserProcesses',
    run: moveCallerOutOfLogin,
  },
  'tell-lab': { summary: "Pass the event on stdin to the lab's notify_cmd", run: tellLabOf },
  'wake-lab': { summary: "Start the lab's scheduler, or replace a frozen one", run: wakeLabOf },
  'spare-queues': {
    summary: "Make the folders in /run that take a lab's queues while its disk cannot",
    run: makeSpareQueuesOf,
  },
};
