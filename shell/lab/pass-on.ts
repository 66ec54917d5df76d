// Gives the caller's streams to a board's shell. There is no way back from this: the board's admin
// could keep them, so they go to one board only, and only to the one that the caller gets.
import { within } from '../../process/deadline.ts';
import { exitOf } from '../../process/exit.ts';
import { flushOutput } from '../../process/output.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import type { Presence } from '../account/presence.ts';
import { STATUS_UNAVAILABLE } from '../protocol.ts';
import { consolesOfConnection } from '../queue/survey.ts';
import { type BoardCommand, spawnAsBoard } from './as-board.ts';

/** A caller who has stopped reading must not keep the board from the limits of a turn. */
const FLUSH_MS = 500;

/** The board that this SSH connection holds through the lab. */
export async function heldBoard(): Promise<string | undefined> {
  return (await consolesOfConnection()).find(({ board }) => board !== undefined)?.board;
}

/** Resolves to the command's status. If we end first, the board's shell takes its caller for gone. */
export async function passOn(command: BoardCommand, presence: Presence): Promise<number> {
  await within(FLUSH_MS, flushOutput());
  presence.signal.throwIfAborted();
  const ending = exitOf(spawnAsBoard(command, { stdio: 'inherit' })).catch((error: unknown) => {
    const cause = `cannot run sudo: ${causeOf(error)}; ask the lab's admin`;
    throw new Failure(cause, STATUS_UNAVAILABLE);
  });
  const exit = await Promise.race([ending, presence.ended]);
  if (!exit) throw presence.signal.reason;
  return exit.status;
}
