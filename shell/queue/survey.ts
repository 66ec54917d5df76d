// Looks at the queue from outside, without joining it.
import { within } from '../../process/deadline.ts';
import { signalProcess } from '../../process/proc.ts';
import type { Caller } from '../account/caller.ts';
import { ownConnection } from '../account/connection.ts';
import { closingOf, type DescribeRequest, firstMessage, type SessionInfo } from './messages.ts';
import { unknownOwner } from './outsider.ts';
import { callTicket, listTickets, type Ticket } from './tickets.ts';

const ANSWER_MS = 3000;
export const LONG_QUEUE = 50;
/** Longer than a console may take to end by TERM and then KILL. */
const ENDING_MS = 5000;

export interface Session extends SessionInfo {
  readonly ticket: Ticket;
  /** A frozen shell does not answer, so all that is said of it is a guess. */
  readonly hasAnswered: boolean;
}

async function describe(ticket: Ticket, request: DescribeRequest): Promise<SessionInfo | 'dead'> {
  const socket = await callTicket(ticket, request);
  return (socket && (await firstMessage<SessionInfo>(socket))) ?? 'dead';
}

/** The live ones, in order of arrival. */
export async function surveySessions(
  tickets: Ticket[] = listTickets(),
  forLab: boolean = false,
): Promise<Session[]> {
  const isQuick = tickets.length > LONG_QUEUE;
  const request = { type: 'describe', connection: ownConnection().id, forLab, isQuick } as const;
  const answers = await Promise.all(
    tickets.map(async (ticket) => ({
      ticket,
      info: await within(ANSWER_MS, describe(ticket, request)),
    })),
  );
  const sessions: Session[] = [];
  for (const { ticket, info } of answers) {
    if (info === 'dead') continue;
    const isFirst = sessions.every((ahead) => ahead.ticket.kind === 'joined');
    const isHolding = isFirst && ticket.kind !== 'lab';
    const guess = { ...unknownOwner(ticket.pid), isAdmin: false, isHolding, hasLeft: false };
    sessions.push({ ...(info ?? guess), ticket, hasAnswered: info !== undefined });
  }
  return sessions;
}

/** The consoles that came over our SSH connection. On a lab, one that holds names its board. */
export async function consolesOfConnection(): Promise<Session[]> {
  const { parent } = ownConnection();
  const tickets = listTickets().filter((one) => one.parent === parent && one.kind === 'queued');
  return (await surveySessions(tickets)).filter((one) => one.isAskersConsole && !one.hasLeft);
}

export async function consoleOfConnection(): Promise<'holding' | 'waiting' | undefined> {
  const consoles = await consolesOfConnection();
  if (consoles.length === 0) return undefined;
  return consoles.some(({ isHolding }) => isHolding) ? 'holding' : 'waiting';
}

export function kickMessage(admin: Caller): string {
  return `your session was ended: kicked by ${admin.name}`;
}

/** Resolves when the session is over. A shell of ours that does not obey is killed. */
export async function endSession(session: Session, reason: string, status?: number): Promise<void> {
  const socket = await callTicket(session.ticket, { type: 'end', reason, status });
  if (!socket) return;
  const isOver = closingOf(socket.resume()).then(() => true);
  if (!(await within(ENDING_MS, isOver))) signalProcess(session.ticket.pid, 'SIGKILL');
  await within(ENDING_MS, isOver);
}
