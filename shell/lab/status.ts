// The lab's status: what each board says of itself, and who waits for any of them.
import type { Caller } from '../account/caller.ts';
import { boardsOf } from '../account/membership.ts';
import { type BoardUser, COMMAND, type LabStatus } from '../protocol.ts';
import { readPublished, vetPublished } from '../queue/published.ts';
import { sharedQueueOf } from '../queue/queue-folder.ts';
import { vetReservation } from '../queue/reservations.ts';
import { type BoardTerms, type TicketSorter, ticketSorter } from '../queue/standing.ts';
import { type Session, surveySessions } from '../queue/survey.ts';
import { listTickets, type Ticket } from '../queue/tickets.ts';
import { askBoard } from './as-board.ts';
import { surveyLab } from './descriptions.ts';
import { fieldsOf, parseJson, vetUser } from './vet.ts';

const ANSWER_SECONDS = 15;
const MAX_QUEUE = 1000;

export type LabBoardStatus = LabStatus['boards'][number];

/** The lab's own waiters by PID, as every board would describe them. */
type LabWaiters = ReadonlyMap<number, BoardUser>;

function vetStatus(
  board: string,
  answer: unknown,
  queue: BoardUser[],
  failure?: string,
): LabBoardStatus {
  const { holder, power, reservation, ...rest } = fieldsOf(answer);
  const [said, published] = [vetPublished(rest), readPublished(board)];
  return {
    name: board,
    tags: (said ?? published)?.tags ?? [],
    holder: holder ? vetUser(holder) : null,
    queue,
    // The lab also passes over a board that is open, but not fit for use.
    closed: said
      ? (said.closed ?? published?.closed ?? null)
      : (failure ?? 'its answer makes no sense'),
    power: power === 'on' || power === 'off' ? power : 'unknown',
    reservation: vetReservation(reservation),
  };
}

async function askShell(board: string, caller: Caller): Promise<LabBoardStatus> {
  const words = [COMMAND.status, '--json'];
  const { output, failure } = await askBoard({ board, caller, words }, { seconds: ANSWER_SECONDS });
  const answer = parseJson(output);
  const { queue } = fieldsOf(answer);
  return vetStatus(
    board,
    answer,
    Array.isArray(queue) ? queue.slice(0, MAX_QUEUE).map(vetUser) : [],
    failure,
  );
}

interface BoardQueue {
  readonly board: string;
  readonly tickets: readonly Ticket[];
  /** Of those who came by the board's own account, and of the holder. */
  readonly sessions: readonly Session[];
}

function surveyBoards(lab: string): Promise<BoardQueue[]> {
  // All are listed before any is asked, or our own work would count against the time to answer.
  const listed = boardsOf(lab).map((board) => ({
    board,
    tickets: listTickets(sharedQueueOf(board)),
  }));
  return Promise.all(
    listed.map(async ({ board, tickets }) => {
      const boardsOwn = tickets.filter(({ kind }) => kind === 'queued').slice(0, MAX_QUEUE);
      return { board, tickets, sessions: await surveySessions(boardsOwn, true) };
    }),
  );
}

/** A holder can say all that the board's shell would, which saves starting one at each busy board. */
async function statusByHolder(
  { board, tickets, sessions }: BoardQueue,
  labWaiters: Promise<LabWaiters>,
  sort: TicketSorter,
): Promise<LabBoardStatus | undefined> {
  const holder = sessions.findLast(({ isHolding }) => isHolding);
  if (!holder?.status) return undefined;
  const waiting = sessions.filter(({ isHolding, hasLeft }) => !isHolding && !hasLeft);
  const own = new Map(waiting.map((session) => [session.ticket.pid, vetUser(session)]));
  const ofLab = await labWaiters;
  const userOf = ({ kind, pid }: Ticket): BoardUser | undefined =>
    (kind === 'lab' ? ofLab : own).get(pid);
  const reservation = vetReservation(fieldsOf(holder.status).reservation);
  const terms: BoardTerms = { name: board, reservations: () => (reservation ? [reservation] : []) };
  const queue = sort(tickets.filter(userOf), terms).map(userOf) as BoardUser[];
  return vetStatus(board, { ...holder.status, holder }, queue);
}

export async function readLabStatus(lab: string, caller: Caller): Promise<LabStatus> {
  const sort = ticketSorter();
  // The holders go first. For each that answers too late, a shell has to ask all the waiters.
  const queues = await surveyBoards(lab);
  const surveying = surveyLab().then((all) =>
    all.filter(({ board, hasLeft }) => board === undefined && !hasLeft),
  );
  const userOf = ({ user, since, from }: Session): BoardUser => ({ user, since, from });
  const labWaiters = surveying.then(
    (all) => new Map(all.map((one) => [one.ticket.pid, userOf(one)])),
  );
  const boards = await Promise.all(
    queues.map(
      async (queue) =>
        (await statusByHolder(queue, labWaiters, sort)) ?? askShell(queue.board, caller),
    ),
  );
  const sessionOf = new Map((await surveying).map((session) => [session.ticket, session]));
  const queue = sort([...sessionOf.keys()], { name: lab, reservations: () => [] })
    .flatMap((ticket) => sessionOf.get(ticket) ?? [])
    .map((session) => ({ ...userOf(session), tags: session.tags ?? [] }));
  return { boards, queue };
}
