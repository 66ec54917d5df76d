// A ticket is a listening Unix socket whose name sorts by arrival. The kernel closes it with its
// process, so a ticket that refuses a connection is dead, and the waiter behind it wakes at once.
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { within } from '../../process/deadline.ts';
import { processExists } from '../../process/proc.ts';
import { errorCode } from '../../text/failure.ts';
import { closingOf, sendMessage, type TicketRequest } from './messages.ts';
import * as folders from './queue-folder.ts';

/** ARRIVAL-KIND-PID-PARENT. Tickets of one arrival are one turn, and sort by kind. */
const TICKET_NAME = /^(\d{20})-(aside|joined|lab|queued)-(\d{1,7})-(\d{1,7})$/;
const DRAFT_NAME = /^draft-(\d{1,7})(?:-\d+)?$/;
const BACKLOG_RETRY_MS = 100;
const REVIEW_MS = 1000;
/** Linux's flag for a descriptor that only names a file. Node does not list it. */
const O_PATH = 0o10000000;

export type TicketKind =
  /** A lab's waiter that this board does not suit. It is not in line, and only hears of changes. */
  | 'aside'
  /** A command that runs within the turn of the same arrival. */
  | 'joined'
  /** A lab's waiter, which is in line at other boards too. */
  | 'lab'
  | 'queued';

export interface Ticket extends folders.QueueEntry {
  /** Nanoseconds since the server's boot, or less for a waiter that was called to the front. */
  readonly arrival: string;
  readonly kind: TicketKind;
  readonly pid: number;
  readonly parent: number;
}

/** In order of arrival, dead ones included. */
export function listAllTickets(queue: folders.Queue = folders.ownQueue): Ticket[] {
  const tickets: Ticket[] = [];
  // A lab's waiter reads 25,000 of these on a full lab, and spreading each takes ten times as long.
  for (const { name, path, isShared } of folders.listQueue(queue)) {
    const fields = TICKET_NAME.exec(name);
    const [arrival, kind] = [fields?.[1], fields?.[2] as TicketKind];
    const pid = Number(fields ? fields[3] : DRAFT_NAME.exec(name)?.[1]);
    // Nobody follows these two, so nobody would find them dead.
    const isUnfollowed = fields ? kind === 'aside' : pid > 0;
    if (isUnfollowed && !processExists(pid)) folders.removeQueueEntry(path);
    if (arrival)
      tickets.push({ name, path, isShared, arrival, kind, pid, parent: Number(fields?.[4]) });
  }
  return tickets;
}

/** Those that are in line. */
export function listTickets(queue?: folders.Queue): Ticket[] {
  return listAllTickets(queue).filter(({ kind }) => kind !== 'aside');
}

/** Follows no link: a board's admin could aim one at another board's ticket. */
async function connectTo(path: string): Promise<Socket> {
  const descriptor = openSync(path, O_PATH | constants.O_NOFOLLOW);
  try {
    const socket = connect(`/proc/self/fd/${descriptor}`).on('error', () => {});
    await once(socket, 'connect');
    return socket;
  } finally {
    closeSync(descriptor);
  }
}

/** Connects and sends the request. A dead ticket is removed, and gives undefined. */
export async function callTicket(
  ticket: folders.QueueEntry,
  request: TicketRequest,
  signal?: AbortSignal,
): Promise<Socket | undefined> {
  for (;;) {
    signal?.throwIfAborted();
    try {
      const socket = await connectTo(ticket.path);
      sendMessage(socket, request);
      return socket;
    } catch (error) {
      const code = errorCode(error) ?? '';
      if (/^E(MFILE|NFILE|NOMEM|NOBUFS)$/.test(code)) throw error;
      if (code !== 'EAGAIN') break;
    }
    await new Promise((resolve) => setTimeout(resolve, BACKLOG_RETRY_MS));
  }
  folders.removeQueueEntry(ticket.path);
  return undefined;
}

/** Has a waiter look again at what it waits for. Resolves to false if its ticket is dead. */
export async function requestReview(ticket: folders.QueueEntry): Promise<boolean> {
  const socket = await callTicket(ticket, { type: 'review' }, AbortSignal.timeout(REVIEW_MS)).catch(
    () => null,
  );
  if (socket) await within(REVIEW_MS, closingOf(socket.resume()));
  socket?.destroy();
  return socket !== undefined;
}

export function formatArrival(nanoseconds: bigint): string {
  return String(nanoseconds).padStart(20, '0');
}

export function timeOfArrival(arrival: string): Date {
  return new Date(Date.now() - Number(process.hrtime.bigint() - BigInt(arrival)) / 1e6);
}
