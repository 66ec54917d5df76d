// handover=reset: nobody gets the system that another user has left on the board. A boot's own
// reset counts, so a console opens hidden (hidden-console.ts), and waits for one.
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../process/deadline.ts';
import { ownProgram } from '../../process/installation.ts';
import { Failure } from '../../text/failure.ts';
import type { ActionOutput } from '../account/action.ts';
import { ANONYMOUS, type Caller } from '../account/caller.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { enclosingTurn } from '../account/connection.ts';
import { resetBoard } from '../power/reset.ts';
import { readPowerState } from '../power/state.ts';
import { switchPower } from '../power/switch.ts';
import { startedBySystemd } from '../power/systemd.ts';
import { CONSOLE_ENDED, STATUS_NO_SUCH_BOARD } from '../protocol.ts';
import {
  canBeReset,
  forgetLastUser,
  isBeingReset,
  readLastUser,
  recordLastUser,
  soleUser,
  takeUnseenOutput,
} from '../queue/last-user.ts';
import { closingOf } from '../queue/messages.ts';
import { callSession, holdersAmong, listSessions } from '../queue/sessions.ts';
import type { Turn } from '../queue/turn.ts';
import { drainConsole, requireDrain } from './drain.ts';

/** A byte may take this long from the board to us. A USB adapter holds it back for 16 ms. */
const IN_FLIGHT_MS = 50;
/** A system that has been printing may have filled the buffers on that way. */
const BACKLOG_MS = 200;
const CATCH_UP_SECONDS = 30;
/** Long enough for a power supply to drain. */
const POWERED_OFF_MS = 2000;
export const LOOK_EVERY_MS = 20;

/** One call of run_novaboot, and nothing else. */
const PLAIN_BOOT = /^\s*run_novaboot\s[^;&|`\n]*$/;
/** With these options, run_novaboot may not use console_cmd and reset_cmd. */
const OWN_CONNECTION = /(^|\s)(--(remote-cmd|reset|no-?reset|serial|amt|iprelay|qemu|ssh)|-[sQ])/;

export function runsOwnSystem({ caller }: Turn): boolean {
  const last = readLastUser();
  return last?.state === 'own' && last.user === caller.name;
}

/** A board that nothing can reset is for one user. That is known before the wait, too. */
export function requireHandover(caller: Caller, config: ShellConfig): void {
  const user = soleUser(config);
  if (user === undefined || user === caller.name) return;
  throw new Failure(
    "the board runs another user's system, and nothing can reset it; " +
      'its admin must set reset_cmd, or off_cmd and on_cmd, or handover=keep',
    STATUS_NO_SUCH_BOARD,
  );
}

/** A board that was off starts a new system, but its console may hold the last user's output. */
export async function switchOnFor(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  const { name } = turn.caller;
  // The power service does not know for whom it acts. The shell that has started it does.
  const isNewSystem = config.resetsAtHandover && readPowerState() === 'off' && !startedBySystemd();
  const last = readLastUser();
  const isHandedOver = last?.user === name && (last.state === 'own' || isBeingReset(last));
  // First, since an on_cmd that fails leaves no record that the board was off.
  if (isNewSystem && !isHandedOver) await recordLastUser(name, 'unread');
  await switchPower('on', config, turn, output);
}

/** A slow client may ask for something while the hidden console is doing its reset. */
export async function awaitOtherReset(config: ShellConfig, turn: Turn): Promise<void> {
  while (config.resetsAtHandover && isBeingReset(readLastUser())) {
    await sleep(LOOK_EVERY_MS);
    turn.presence.signal.throwIfAborted();
  }
}

/** Resets another user's system away. The board is the caller's once `afterReset` is done too. */
export async function replaceSystem(
  config: ShellConfig,
  turn: Turn,
  output: ActionOutput | undefined,
  afterReset: () => Promise<void>,
): Promise<void> {
  const { name } = turn.caller;
  await recordLastUser(name, 'resetting');
  try {
    await resetBoard(config, turn, output);
    await afterReset();
  } catch (error) {
    await recordLastUser(name, 'hidden');
    throw error;
  }
  await recordLastUser(name, 'own');
}

/** One of them runs the console, and may lag. Once it answers, it has read what was waiting. */
async function awaitOtherShells(): Promise<void> {
  const others = holdersAmong(listSessions()).filter(({ pid }) => pid !== process.pid);
  const answers = others.map(async (session) => {
    const socket = await callSession(session, { type: 'describe', connection: '' });
    if (socket) await closingOf(socket.resume());
  });
  if (await within(CATCH_UP_SECONDS * 1000, Promise.all(answers))) return;
  throw new Failure(`the console's shell did not answer within ${CATCH_UP_SECONDS} s`);
}

/**
 * The reset that a caller asks for. Nothing says at which instant of reset_cmd the board resets, so
 * a hidden console drops all until its end. What it has dropped meanwhile may have been the start
 * of the new system, which a boot cannot do without. Then the board is reset once more, in view.
 */
export async function resetFor(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  await awaitOtherReset(config, turn);
  await recordFirstUser(config, turn);
  if (!config.resetsAtHandover || runsOwnSystem(turn)) return resetBoard(config, turn, output);
  const hasPrinted = takeUnseenOutput();
  let hasMissed = false;
  await replaceSystem(config, turn, output, async () => {
    await sleep(IN_FLIGHT_MS);
    if (turn.isJoined) await awaitOtherShells();
    hasMissed = takeUnseenOutput();
    if (hasPrinted || hasMissed) await sleep(BACKLOG_MS);
  });
  if (takeUnseenOutput() || hasMissed) await resetBoard(config, turn, output);
}

/** For a drain, which must go on until the old system's last output has arrived. */
async function resetAndSettle(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  await resetBoard(config, turn, output);
  await sleep(IN_FLIGHT_MS + BACKLOG_MS);
}

/** The caller's reset where no console is open, unless we have joined one. */
export async function resetWithoutConsole(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  await recordFirstUser(config, turn);
  const isInherited = config.resetsAtHandover && !runsOwnSystem(turn);
  if (!isInherited || turn.isJoined) return resetFor(config, turn, output);
  await recordLastUser(turn.caller.name, 'unread');
  const { isProven } = await drainConsole(config, turn, 0, () =>
    resetAndSettle(config, turn, output),
  );
  if (isProven) await recordLastUser(turn.caller.name, 'own');
}

/** A board that has no record yet runs a stranger's system, with two exceptions. */
async function recordFirstUser(config: ShellConfig, { caller, since }: Turn): Promise<void> {
  if (!config.resetsAtHandover || readLastUser()) return;
  // If nothing can reset it, somebody must be the first.
  if (!canBeReset(config)) await recordLastUser(soleUser(config, since) ?? caller.name, 'own');
  // Whoever runs the shell without sshd and without a name is the account itself.
  else if (caller.name === ANONYMOUS) await recordLastUser(caller.name, 'own');
}

/** Ends another user's system by the power. A console may work only while the board is on. */
async function drainAndSwitchOff(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  await requireDrain(config, turn, {
    async before() {
      if (readPowerState() !== 'on') await switchPower('on', config, turn, output);
    },
    async restart() {
      await switchPower('off', config, turn, output);
      await sleep(POWERED_OFF_MS);
      turn.presence.signal.throwIfAborted();
    },
  });
}

/**
 * Switches the board on for a console. Resolves to true if that must open hidden. Where it cannot,
 * or where there is no reset_cmd to wait for, the board is handed over here.
 */
export async function powerOnForConsole(
  config: ShellConfig,
  turn: Turn,
  canHide: boolean,
  output?: ActionOutput,
): Promise<boolean> {
  const { reset_cmd, on_cmd } = config.commands;
  const { name } = turn.caller;
  if (!config.resetsAtHandover) forgetLastUser();
  await recordFirstUser(config, turn);
  requireHandover(turn.caller, config);
  const isInherited = config.resetsAtHandover && !runsOwnSystem(turn);
  const hasReset = reset_cmd.trim() !== '';
  if (isInherited && !hasReset) {
    await recordLastUser(name, 'unread');
    await drainAndSwitchOff(config, turn, output);
  }
  if (on_cmd !== '') await switchOnFor(config, turn, output);
  if (!isInherited) return false;
  if (hasReset && canHide) {
    // A hidden console that is slow to connect would get the kept output only after its reset.
    if (readLastUser()?.state === 'unread') await requireDrain(config, turn);
    await recordLastUser(name, 'hidden');
    return true;
  }
  if (hasReset) {
    await recordLastUser(name, 'unread');
    await requireDrain(config, turn, { restart: () => resetAndSettle(config, turn, output) });
  }
  await recordLastUser(name, 'own');
  return false;
}

/**
 * How to run a default_cmd that only boots, so that its own reset is the hand-over's: it gets its
 * console and its reset from shells that join our turn. Undefined for any other default_cmd.
 */
export function hiddenDefaultBoot(
  config: ShellConfig,
): { command: string[]; env: NodeJS.ProcessEnv } | undefined {
  const { default_cmd, console_cmd } = config.commands;
  const options = `${default_cmd}\n${config.targetConfig.toString()}`;
  if (!console_cmd || !PLAIN_BOOT.test(default_cmd) || OWN_CONNECTION.test(options)) return;
  const shell = 'exec "$NB_NODE" "$NB_SHELL" -c';
  const boot = `console_cmd='${shell} console' reset_cmd='${shell} reset'; eval "$default_cmd"`;
  return {
    command: configuredScript('run', 'NB_DEFAULT_CMD'),
    env: { ...config.env, NB_SHELL: ownProgram('novaboot-shell')[1], NB_DEFAULT_CMD: boot },
  };
}

/** Whether we are the console of such a boot. The shell around us has greeted and powered on. */
export function isInHiddenDefaultBoot(): boolean {
  return enclosingTurn !== undefined && process.env.NB_DEFAULT_CMD !== undefined;
}

/** For a command that reaches the board beside its console, such as a debugger. */
export async function awaitHandover(config: ShellConfig, turn: Turn): Promise<void> {
  let hasConsole = true;
  turn.on('consoleEnded', () => (hasConsole = false));
  while (config.resetsAtHandover && (readLastUser()?.state ?? 'own') !== 'own') {
    await sleep(LOOK_EVERY_MS);
    turn.presence.signal.throwIfAborted();
    if (!hasConsole) throw new Failure(CONSOLE_ENDED);
  }
}
