// Who holds and who waits. Holders speak for themselves, and the scheduler knows the order.
import type { Caller } from '../account/caller.ts';
import { boardsOf } from '../account/membership.ts';
import { type BoardStatus, COMMAND, type LabStatus } from '../protocol.ts';
import { HIDDEN_ADDRESS, isOwnOrAdmin } from '../queue/access.ts';
import { askScheduler, hasScheduler } from '../queue/call-scheduler.ts';
import { NO_QUEUES, type SchedulerRequest } from '../queue/messages.ts';
import { sharedQueueOf } from '../queue/queue-folder.ts';
import { vetReservation } from '../queue/reservations.ts';
import { holdersAmong, listSessions } from '../queue/sessions.ts';
import { surveySessions } from '../queue/survey.ts';
import { askBoard } from './as-board.ts';
import { readPublished } from './probe.ts';
import { fieldsOf, parseJson, vetFacts, vetUser } from './vet.ts';

const ANSWER_SECONDS = 15;
/** In a shorter queue, each waiter first looks whether its caller is still there. */
const LONG_QUEUE = 8;

type LabBoardStatus = LabStatus['boards'][number];

interface ShownQueues {
  readonly lab: LabStatus['queue'];
  at(board: string): Pick<BoardStatus, 'queue' | 'keptFor'>;
}

/** The waiters as this caller may see them. It starts no scheduler where nobody waits. */
export async function readQueues(caller: Caller, news: SchedulerRequest): Promise<ShownQueues> {
  const own = listSessions().filter(({ kind }) => kind === 'waiter');
  const asked = own.length > LONG_QUEUE ? [] : await surveySessions(own);
  const gone = new Set(asked.flatMap(({ pid, hasLeft }) => (hasLeft ? pid : [])));
  const isInUse = own.length > 0 || hasScheduler();
  const queues = isInUse ? await askScheduler({ ...news, wantsQueues: true }) : NO_QUEUES;
  const shown = queues.waiters.map(({ pid, user, since, from, label, job, expectedWait }) => {
    const address = isOwnOrAdmin(user, caller) ? from : HIDDEN_ADDRESS;
    return gone.has(pid) ? undefined : { user, since, from: address, label, job, expectedWait };
  });
  return {
    lab: queues.lab.flatMap((index) => {
      const user = shown[index];
      return user ? { ...user, tags: queues.waiters[index]?.tags ?? [] } : [];
    }),
    at: (board) => ({
      queue: (queues.boards[board] ?? []).flatMap((index) => shown[index] ?? []),
      keptFor: new Map(Object.entries(queues.keptFor ?? {})).get(board),
    }),
  };
}

/** A holder can say all that the board's shell would, which saves starting one at each busy board. */
async function askStatus(board: string, caller: Caller): Promise<Omit<LabBoardStatus, 'queue'>> {
  const holders = holdersAmong(listSessions(sharedQueueOf(board))).slice(0, 1);
  const [session] = await surveySessions(holders, true);
  let answer: unknown = session?.status && { ...session.status, holder: session };
  let failure: string | undefined;
  if (!answer) {
    const words = [COMMAND.status, '--json'];
    const shell = await askBoard({ board, caller, words }, { seconds: ANSWER_SECONDS });
    answer = parseJson(shell.output);
    failure = shell.failure;
  }
  const { holder, power, reservation, ...rest } = fieldsOf(answer);
  const said = vetFacts(rest);
  const published = readPublished(board);
  return {
    name: board,
    tags: (said ?? published)?.tags ?? [],
    holder: holder ? vetUser(holder) : null,
    // The lab also passes over a board that is open, but not fit for use.
    closed: said
      ? (said.closed ?? published?.closed ?? null)
      : (failure ?? 'its answer makes no sense'),
    power: power === 'on' || power === 'off' ? power : 'unknown',
    reservation: vetReservation(reservation),
  };
}

export async function readLabStatus(lab: string, caller: Caller): Promise<LabStatus> {
  const [queues, boards] = await Promise.all([
    readQueues(caller, {}),
    Promise.all(boardsOf(lab).map((board) => askStatus(board, caller))),
  ]);
  return {
    boards: boards.map((board) => ({ ...board, ...queues.at(board.name) })),
    queue: queues.lab,
  };
}
