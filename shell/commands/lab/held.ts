// reset, on, off, break, connect and rsync, for the board that this SSH connection holds
import { Failure } from '../../../text/failure.ts';
import { Presence } from '../../account/presence.ts';
import { heldBoard, passOn } from '../../lab/take-board.ts';
import type { Request } from '../command.ts';

export async function run({ caller, name, args }: Request): Promise<number> {
  const board = await heldBoard();
  if (board === undefined) {
    const canName = /^(reset|on|off)$/.test(name);
    const cure = `open a console on it first${canName ? ', or name the board' : ''}`;
    throw new Failure(`${name} needs a board, and this SSH connection holds none; ${cure}`);
  }
  return passOn({ board, caller, words: [name, ...args] }, new Presence());
}
