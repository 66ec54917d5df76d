import { Failure } from '../../../text/failure.ts';
import { recordHistory } from '../../account/history.ts';
import { askBoard } from '../../lab/as-board.ts';
import { boardsAsked } from '../boards-asked.ts';
import type { Request } from '../command.ts';

/** The board may have to replace a frozen scheduler before it answers. */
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
  boardsAsked(request, board);
  const words = [name, ...args];
  const { output, failure } = await askBoard({ board, caller, words }, { seconds: ANSWER_SECONDS });
  if (failure !== undefined) throw new Failure(`${board}: ${failure}`);
  recordHistory(caller, { action: name, detail: [board, ...args].join(' ') });
  return output;
}
