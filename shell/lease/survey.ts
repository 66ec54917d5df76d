// Looks at the queue from outside, without joining it.
import { within } from '../../process/deadline.ts';
import { signalProcess } from '../../process/proc.ts';
import { closingOf, firstMessage, type SessionInfo } from './messages.ts';
import { unknownOccupant } from './outsider.ts';
import { callTicket, listTickets, type Ticket } from './tickets.ts';

const ANSWER_MS = 3000;
/** Longer than a console may take to end by TERM and then KILL. */
const ENDING_MS = 5000;

export interface Session extends SessionInfo {
  readonly ticket: Ticket;
}

async function describe(ticket: Ticket): Promise<SessionInfo | 'dead'> {
  const socket = await callTicket(ticket, { type: 'describe' });
  return (socket && (await firstMessage<SessionInfo>(socket))) ?? 'dead';
}

/** In order of arrival. A shell that is frozen and does not answer is listed without a name. */
export async function surveySessions(): Promise<Session[]> {
  const answers = await Promise.all(
    listTickets().map(async (ticket) => ({
      ticket,
      info: await within(ANSWER_MS, describe(ticket)),
    })),
  );
  const sessions: Session[] = [];
  for (const { ticket, info } of answers) {
    if (info === 'dead') continue;
    const isHolding = sessions.every((ahead) => ahead.ticket.isJoined);
    const frozen = { ...unknownOccupant(ticket.pid), isAdmin: false, isHolding, hasLeft: false };
    sessions.push({ ...(info ?? frozen), ticket });
  }
  return sessions;
}

/** Resolves when the session is over. A shell that does not obey is killed. */
export async function endSession(session: Session, reason: string, status?: number): Promise<void> {
  const socket = await callTicket(session.ticket, { type: 'end', reason, status });
  if (!socket) return;
  const isOver = closingOf(socket.resume()).then(() => true);
  if (!(await within(ENDING_MS, isOver))) signalProcess(session.ticket.pid, 'SIGKILL');
  await within(ENDING_MS, isOver);
}
