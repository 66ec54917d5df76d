// restore_cmd: nobody gets a board that holds another user's image, or a half-written one.
import { causeOf, Failure } from '../../text/failure.ts';
import { awaitAbandonedActions } from '../account/action-notes.ts';
import type { ActionOutput } from '../account/action.ts';
import type { Caller } from '../account/caller.ts';
import { readClosure } from '../account/closure.ts';
import type { ShellConfig } from '../account/config.ts';
import { recordHistory } from '../account/history.ts';
import { forgetFlashed, hasForeignImage, readFlashed, recordFlashed } from '../power/flashed.ts';
import { switchPower } from '../power/switch.ts';
import { closeBoard } from '../queue/service.ts';
import type { Turn } from '../queue/turn.ts';
import { runFlashCommand } from './flash-command.ts';
import { resetFor } from './handover.ts';

export const RESTORING = 'the board was flashed, and is restored first';

const toStderr: ActionOutput = (chunk) => process.stderr.write(chunk);

/** A shell has one turn, and so one try. */
let hasTried = false;

export function isRestoreDue({ commands }: ShellConfig, caller: Caller): boolean {
  return !hasTried && commands.restore_cmd.trim() !== '' && hasForeignImage(caller);
}

async function restoreOrClose(
  config: ShellConfig,
  turn: Turn,
  output: ActionOutput,
): Promise<void> {
  const { caller } = turn;
  const { user = caller.name } = readFlashed() ?? {};
  // On a full disk the old record stays, and it still keeps out all but the one who flashed.
  await recordFlashed({ user, isWhole: false }).catch(() => {});
  try {
    await runFlashCommand(config, turn, { variable: 'restore_cmd' }, output);
    recordHistory(caller, { action: 'restore', detail: `after ${user}` });
  } catch (error) {
    const reason = causeOf(error);
    recordHistory(caller, { action: 'fault', detail: reason });
    // A health check restores too, so one that passes may open the board again.
    if (readClosure()?.by !== 'admin') await closeBoard(caller, { reason, by: 'health' });
    throw new Failure(`${reason}; the board is closed`);
  }
}

/** Does nothing unless a restore is due. A command that joins a turn comes too late for one. */
export async function restoreBoard(
  config: ShellConfig,
  turn: Turn,
  output: ActionOutput,
): Promise<void> {
  if (turn.isJoined || !isRestoreDue(config, turn.caller)) return;
  hasTried = true;
  const { on_cmd, reset_cmd } = config.commands;
  // The flash of a shell that was killed may still be running.
  await awaitAbandonedActions();
  turn.presence.signal.throwIfAborted();
  if (on_cmd !== '') await switchPower('on', config, turn, output);
  await restoreOrClose(config, turn, output);
  // What the last user flashed may still be running from RAM.
  if (reset_cmd.trim() !== '') await resetFor(config, turn, output);
  forgetFlashed();
}

/** The same at the start of a caller's own work. An admin goes on after a failure, to mend it. */
export async function restoreForCaller(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  if (turn.isJoined || !isRestoreDue(config, turn.caller)) return;
  if (!output) turn.notify(RESTORING);
  await restoreBoard(config, turn, output ?? toStderr).catch((error: unknown) => {
    if (!turn.caller.isAdmin) throw new Failure(causeOf(error));
    turn.notify(causeOf(error));
  });
  turn.presence.signal.throwIfAborted();
}
