// A lab's waiter leaves its answer to `describe` in a file beside its ticket. Waking 500 waiters to
// ask them takes most of a second. A waiter without such a file, as on a full disk, is asked.
import { readFileSync, writeFileSync } from 'node:fs';
import { processExists } from '../../process/proc.ts';
import type { SessionInfo } from '../queue/messages.ts';
import { listQueue, privateQueue, removeQueueEntry } from '../queue/queue-folder.ts';
import { LONG_QUEUE, type Session, surveySessions } from '../queue/survey.ts';
import { listTickets, type Ticket } from '../queue/tickets.ts';

const pathOf = ({ path }: Ticket): string => `${path}.json`;

export function writeDescription(ticket: Ticket, info: SessionInfo): void {
  try {
    writeFileSync(pathOf(ticket), JSON.stringify(info));
  } catch {
    removeDescription(ticket);
  }
}

export function removeDescription(ticket: Ticket): void {
  removeQueueEntry(pathOf(ticket));
}

function readDescription(ticket: Ticket): SessionInfo | undefined {
  try {
    if (!processExists(ticket.pid)) return undefined;
    return JSON.parse(readFileSync(pathOf(ticket), 'utf8')) as SessionInfo;
  } catch {
    return undefined;
  }
}

/** The lab's own sessions. In a short queue each is asked, which also shows who has just left. */
export async function surveyLab(): Promise<Session[]> {
  const tickets = listTickets();
  const [read, unread]: [Session[], Ticket[]] = [[], []];
  for (const ticket of tickets) {
    const info = tickets.length > LONG_QUEUE && readDescription(ticket);
    if (info) read.push({ ...info, ticket, hasAnswered: true });
    else unread.push(ticket);
  }
  return [...read, ...(await surveySessions(unread))];
}

/** Nobody follows the lab's own tickets, so nobody would find them dead. */
export function sweepLabQueue(): void {
  for (const { name, path } of listQueue(privateQueue)) {
    const pid = /^\d+-queued-(\d+)-/.exec(name)?.[1];
    if (pid && !processExists(Number(pid))) removeQueueEntry(path);
  }
}
