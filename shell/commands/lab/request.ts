import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { recordHistory } from '../../account/history.ts';
import { boardsOf } from '../../account/membership.ts';
import { askBoard } from '../../lab/as-board.ts';
import { STATUS_NO_SUCH_BOARD } from '../../protocol.ts';
import type { Request } from '../command.ts';

/** The board tells each of its waiters before it answers. */
const ANSWER_SECONDS = 120;

export const FILTER_FLAGS = {
  tag: { type: 'string', multiple: true },
  skip: { type: 'string', multiple: true },
} as const;

export function labOfRequest({ lab, name }: Request): string {
  if (lab === undefined) throw new Failure(`${name} is a command of a lab account`);
  return lab;
}

/** Runs the admin's command as one of the lab's boards, and records it. Resolves to its raw output. */
export async function runOnBoard(
  request: Request,
  board: string,
  args: readonly string[],
): Promise<string> {
  const { caller, name } = request;
  const boards = boardsOf(labOfRequest(request));
  if (!boards.includes(board)) {
    const cure = `its boards are: ${boards.join(' ') || 'none'}`;
    throw new Failure(`the lab has no board ${excerpt(board)}; ${cure}`, STATUS_NO_SUCH_BOARD);
  }
  const words = [name, ...args];
  const { output, failure } = await askBoard({ board, caller, words }, { seconds: ANSWER_SECONDS });
  if (failure !== undefined) throw new Failure(`${board}: ${failure}`);
  recordHistory(caller, { action: name, detail: [board, ...args].join(' ') });
  return output;
}
