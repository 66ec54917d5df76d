// reset, on, off, break, connect and rsync, for the board that this SSH connection holds
import { Failure } from '../../../text/failure.ts';
import { Presence } from '../../account/presence.ts';
import { heldBoard, passOn } from '../../lab/take-board.ts';
import type { Request } from '../command.ts';

export async function run({ caller, name, args }: Request): Promise<number> {
  const board = await heldBoard();
  if (board === undefined) {
    const cure = "open a console on it first, or use the board's own account";
    throw new Failure(`${name} needs a board, and this SSH connection holds none; ${cure}`);
  }
  return passOn({ board, caller, words: [name, ...args] }, new Presence());
}
