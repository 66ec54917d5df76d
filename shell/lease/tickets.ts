// A ticket is a listening Unix socket whose name sorts by arrival. The kernel closes it with its
// process, so a ticket that refuses a connection is dead, and the waiter behind it wakes at once.
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { liveProcess } from '../../process/proc.ts';
import { errorCode } from '../../text/failure.ts';
import { sendMessage, type TicketRequest } from './messages.ts';
import {
  createInQueueFolder,
  listQueueFolder,
  type QueueEntry,
  removeQueueEntry,
} from './queue-folder.ts';

/** ARRIVAL-KIND-PID-PARENT. A joined command has its console's arrival, and sorts ahead of it. */
const TICKET_NAME = /^(\d{20})-(joined|queued)-(\d+)-(\d+)$/;
const DRAFT_NAME = /^draft-(\d+)$/;
const BACKLOG_RETRY_MS = 100;

export interface Ticket extends QueueEntry {
  readonly arrival: string;
  readonly isJoined: boolean;
  readonly pid: number;
  readonly parent: number;
}

export interface OwnTicket {
  readonly name: string;
  discard(): void;
}

/** In order of arrival, dead ones included. */
export function listTickets(): Ticket[] {
  return listQueueFolder().flatMap((entry) => {
    const [, drafter] = DRAFT_NAME.exec(entry.name) ?? [];
    if (drafter && !liveProcess(Number(drafter))) removeQueueEntry(entry.path);
    const [, arrival, kind, pid, parent] = TICKET_NAME.exec(entry.name) ?? [];
    if (!arrival) return [];
    return {
      ...entry,
      arrival,
      isJoined: kind === 'joined',
      pid: Number(pid),
      parent: Number(parent),
    };
  });
}

/** Connects and sends the request. A dead ticket is removed, and gives undefined. */
export async function callTicket(
  ticket: Ticket,
  request: TicketRequest,
): Promise<Socket | undefined> {
  for (;;) {
    const socket = connect(ticket.path).on('error', () => {});
    try {
      await once(socket, 'connect');
      sendMessage(socket, request);
      return socket;
    } catch (error) {
      const code = errorCode(error) ?? '';
      if (/^E(MFILE|NFILE|NOMEM|NOBUFS)$/.test(code)) throw error;
      if (code !== 'EAGAIN') return void removeQueueEntry(ticket.path);
      await sleep(BACKLOG_RETRY_MS);
    }
  }
}

export interface TicketOptions {
  readonly parent: number;
  /** The console that this command joins. Without one, the ticket goes to the end of the queue. */
  readonly beside?: Ticket;
  readonly serve: (socket: Socket) => void;
}

export function createTicket({ parent, beside, serve }: TicketOptions): Promise<OwnTicket> {
  return createInQueueFolder(async (folder) => {
    const callers = new Set<Socket>();
    const server = createServer((socket) => {
      callers.add(socket);
      serve(socket.on('error', () => {}).on('close', () => callers.delete(socket)));
    });
    // Between bind and listen a ticket would look dead, so it gets its name afterwards.
    const draft = `${folder}/draft-${process.pid}`;
    removeQueueEntry(draft);
    await once(server.listen(draft), 'listening');
    const arrival = beside?.arrival ?? String(process.hrtime.bigint()).padStart(20, '0');
    const name = [arrival, beside ? 'joined' : 'queued', process.pid, parent].join('-');
    renameSync(draft, `${folder}/${name}`);
    const discard = (): void => {
      removeQueueEntry(`${folder}/${name}`);
      server.close();
      for (const socket of callers) socket.destroy();
    };
    return { name, discard };
  });
}
