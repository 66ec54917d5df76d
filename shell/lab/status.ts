// The lab's status: what each board says of itself, and who waits for any of them.
import type { Caller } from '../account/caller.ts';
import { boardsOf } from '../account/membership.ts';
import { COMMAND, type LabStatus } from '../protocol.ts';
import { readPublished, vetPublished } from '../queue/published.ts';
import { surveySessions } from '../queue/survey.ts';
import { askBoard } from './as-board.ts';
import { fieldsOf, parseJson, vetUser } from './vet.ts';

const ANSWER_SECONDS = 15;
const MAX_QUEUE = 1000;

export type LabBoardStatus = LabStatus['boards'][number];

async function readBoardStatus(board: string, caller: Caller): Promise<LabBoardStatus> {
  const words = [COMMAND.status, '--json'];
  const { output, failure } = await askBoard({ board, caller, words }, { seconds: ANSWER_SECONDS });
  const { holder, queue, power, ...rest } = fieldsOf(parseJson(output));
  const [said, published] = [vetPublished(rest), readPublished(board)];
  return {
    name: board,
    tags: (said ?? published)?.tags ?? [],
    holder: holder ? vetUser(holder) : null,
    queue: Array.isArray(queue) ? queue.slice(0, MAX_QUEUE).map(vetUser) : [],
    // The lab also passes over a board that is open, but not fit for use.
    closed: said
      ? (said.closed ?? published?.closed ?? null)
      : (failure ?? 'its answer makes no sense'),
    power: power === 'on' || power === 'off' ? power : 'unknown',
  };
}

export async function readLabStatus(lab: string, caller: Caller): Promise<LabStatus> {
  const [boards, sessions] = await Promise.all([
    Promise.all(boardsOf(lab).map((board) => readBoardStatus(board, caller))),
    surveySessions(),
  ]);
  const queue = sessions
    .filter(({ board, hasLeft }) => board === undefined && !hasLeft)
    .map(({ user, since, from, tags = [] }) => ({ user, since, from, tags }));
  return { boards, queue };
}
