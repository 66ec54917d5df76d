import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { boardsOf, ownBoardName } from '../account/membership.ts';
import { STATUS_NO_SUCH_BOARD } from '../protocol.ts';
import type { Request } from './command.ts';

/** The boards that the account stands for, or only the one of them that the caller has named. */
export function boardsAsked({ lab }: Request, named?: string): string[] {
  const boards = lab ? boardsOf(lab) : [ownBoardName()];
  if (named === undefined) return boards;
  if (boards.includes(named)) return [named];
  const cause = lab
    ? `the lab has no board ${excerpt(named)}; its boards are: ${boards.join(' ') || 'none'}`
    : `this board is ${ownBoardName()}, not ${excerpt(named)}`;
  throw new Failure(cause, STATUS_NO_SUCH_BOARD);
}
