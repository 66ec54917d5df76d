// restore_cmd: nobody gets a board that holds another user's image, or a half-written one.
import { causeOf, Failure } from '../../text/failure.ts';
import { awaitAbandonedActions } from '../account/action-notes.ts';
import type { ActionOutput } from '../account/action.ts';
import type { Caller } from '../account/caller.ts';
import { readClosure } from '../account/closure.ts';
import type { ShellConfig } from '../account/config.ts';
import { recordHistory } from '../account/history.ts';
import {
  forgetFlashed,
  hasForeignImage,
  readFlashed,
  recordFlashed,
  writersOf,
} from '../power/flashed.ts';
import { switchPower } from '../power/switch.ts';
import { flashTag, flashVariable } from '../protocol.ts';
import { closeBoard } from '../queue/service.ts';
import type { Turn } from '../queue/turn.ts';
import { withoutHoldersFiles } from '../upload/turn.ts';
import { runFlashCommand } from './flash-command.ts';
import { resetWithoutConsole } from './handover.ts';

export const RESTORING = 'the board was flashed, and is restored first';

const toStderr: ActionOutput = (chunk) => process.stderr.write(chunk);

/** A shell has one turn, and so one try. */
let hasTried = false;

export function isRestoreDue({ commands }: ShellConfig, caller: Caller): boolean {
  return !hasTried && commands.restore_cmd.trim() !== '' && hasForeignImage(caller);
}

/**
 * Where no restore has undone it, another user's image goes only by being written over. `tags` are
 * those that the caller asked for, and so name what they are about to flash.
 */
export function requireNoForeignImage(
  config: ShellConfig,
  caller: Caller,
  tags: readonly string[] = [],
): void {
  const writers = writersOf(readFlashed(), [...config.flashCommands.keys()]);
  for (const [name, writer] of Object.entries(writers)) {
    if (writer === caller.name || tags.includes(flashTag(name))) continue;
    const image = writer === null ? 'a half-written image' : `${writer}'s image`;
    const why = config.commands.restore_cmd.trim() === '' ? ', and restore_cmd is not set' : '';
    throw new Failure(
      `the board holds ${image} from ${flashVariable(name)}${why}; ` +
        "flash your own over it, or ask the board's admin to restore the board",
    );
  }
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
    // The caller's own files must not stand in for the admin's image.
    await withoutHoldersFiles(caller, config, () =>
      runFlashCommand(config, turn, { variable: 'restore_cmd' }, output),
    );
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
  if (reset_cmd.trim() !== '') await resetWithoutConsole(config, turn, output);
  forgetFlashed();
}

/**
 * The same at the start of a caller's own work, which is refused if a foreign image stays. An admin
 * goes on, to mend the board. A session passes `output`, and makes that check itself, since it may flash.
 */
export async function restoreForCaller(
  config: ShellConfig,
  turn: Turn,
  output?: ActionOutput,
): Promise<void> {
  if (turn.isJoined) return;
  if (!output && isRestoreDue(config, turn.caller)) turn.notify(RESTORING);
  try {
    await restoreBoard(config, turn, output ?? toStderr);
    if (!output) requireNoForeignImage(config, turn.caller);
  } catch (error) {
    if (!turn.caller.isAdmin) throw new Failure(causeOf(error));
    turn.notify(causeOf(error));
  }
  turn.presence.signal.throwIfAborted();
}
