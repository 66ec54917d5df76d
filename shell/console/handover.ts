// handover=reset: nobody gets the system that another user has left on the board. A boot's own
// reset counts, so a console opens hidden (hidden-console.ts), and waits for one.
import { setTimeout as sleep } from 'node:timers/promises';
import { ownProgram } from '../../process/installation.ts';
import { Failure } from '../../text/failure.ts';
import type { ActionOutput } from '../account/action.ts';
import { ANONYMOUS } from '../account/caller.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { enclosingTurn } from '../account/connection.ts';
import { readHistory } from '../account/history.ts';
import { resetBoard } from '../power/reset.ts';
import { readPowerState } from '../power/state.ts';
import { switchPower } from '../power/switch.ts';
import { CONSOLE_ENDED } from '../protocol.ts';
import { forgetLastUser, isBeingReset, readLastUser, recordLastUser } from '../queue/last-user.ts';
import type { Turn } from '../queue/turn.ts';

/** A hidden console listens for this long before a reset, to learn whether the old system prints. */
const LISTEN_MS = 1000;
/** Long enough for a power supply to drain. */
const POWERED_OFF_MS = 2000;
export const LOOK_EVERY_MS = 20;

/** One call of run_novaboot, and nothing else. */
const PLAIN_BOOT = /^\s*run_novaboot\s[^;&|`\n]*$/;
/** With these options, run_novaboot may not use console_cmd and reset_cmd. */
const OWN_CONNECTION = /(^|\s)(--(remote-cmd|reset|no-?reset|serial|amt|iprelay|qemu|ssh)|-[sQ])/;

/** Keys without a name cannot be told apart, so each of their turns is another user's. */
function runsOwnSystem({ caller }: Turn): boolean {
  const last = readLastUser();
  return last?.state === 'own' && last.user === caller.name && caller.name !== ANONYMOUS;
}

/** A new board has no last user yet. Its history then holds only the caller's own turns. */
function isFirstUser({ caller }: Turn): boolean {
  if (readLastUser()) return false;
  const turns = readHistory().filter(({ action }) => action === 'hold');
  const isAlone = turns.every(({ user }) => user === caller.name);
  return isAlone && (caller.name === ANONYMOUS ? turns.length === 1 : turns.length > 0);
}

/** A board that was off starts a new system, which is the caller's. */
export async function switchOnFor(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  const isNewSystem = config.resetsAtHandover && readPowerState() === 'off';
  await switchPower('on', config, turn, output);
  if (isNewSystem) await recordLastUser(turn.caller.name, 'own');
}

/** A slow client may ask for something while the hidden console is doing its reset. */
export async function awaitOtherReset(config: ShellConfig, turn: Turn): Promise<void> {
  while (config.resetsAtHandover && isBeingReset(readLastUser())) {
    await sleep(LOOK_EVERY_MS);
    turn.presence.signal.throwIfAborted();
  }
}

/** After a reset that has succeeded, the system is the caller's. */
export async function resetFor(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  await awaitOtherReset(config, turn);
  if (!config.resetsAtHandover || runsOwnSystem(turn)) return resetBoard(config, turn, output);
  const { name } = turn.caller;
  const last = readLastUser();
  const listened = last?.state === 'hidden' ? Math.abs(Date.now() - last.since) : LISTEN_MS;
  if (listened < LISTEN_MS) await sleep(LISTEN_MS - listened);
  await recordLastUser(name, 'resetting');
  try {
    await resetBoard(config, turn, output);
  } catch (error) {
    await recordLastUser(name, 'hidden');
    throw error;
  }
  await recordLastUser(name, 'own');
}

/** Switches the board on for a console. Resolves to true if it still runs another user's system. */
export async function powerOnForConsole(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<boolean> {
  const { reset_cmd, on_cmd, off_cmd } = config.commands;
  if (!config.resetsAtHandover) forgetLastUser();
  const isFirst = config.resetsAtHandover && isFirstUser(turn);
  if (isFirst) await recordLastUser(turn.caller.name, 'own');
  const startsAnew = on_cmd !== '' && config.resetsAtHandover && readPowerState() === 'off';
  const isInherited = config.resetsAtHandover && !isFirst && !startsAnew && !runsOwnSystem(turn);
  const hasReset = reset_cmd.trim() !== '';
  if (isInherited && !hasReset) {
    if (on_cmd !== '' && off_cmd !== '') {
      await switchPower('off', config, turn, output);
      await sleep(POWERED_OFF_MS);
      turn.presence.signal.throwIfAborted();
    } else {
      const needs = 'handover=reset needs reset_cmd, or off_cmd and on_cmd';
      throw new Failure(`another user had the board, and ${needs}; ask the board's admin`);
    }
  }
  if (on_cmd !== '') await switchOnFor(config, turn, output);
  if (isInherited) await recordLastUser(turn.caller.name, hasReset ? 'hidden' : 'own');
  return isInherited && hasReset;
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
