// Makes a ticket. tickets.ts says what one is, and how others find and call it.
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { ownConnection } from '../account/connection.ts';
import * as folders from './queue-folder.ts';
import type { TicketKind } from './tickets.ts';

export interface OwnTicket {
  readonly arrival: string;
  readonly discard: () => void;
}

export interface TicketOptions {
  readonly kind: TicketKind;
  /** Default: the account's own. */
  readonly queue?: folders.Queue;
  /** Default: now, which is the end of the queue. */
  readonly arrival?: string;
  readonly maxCallers?: number;
  readonly serve: (socket: Socket) => void;
}

/** Its folder decides who may connect. A chmod afterwards could be led astray by a link. */
function listenForAll(server: Server, path: string): Promise<unknown> {
  const umask = process.umask(0);
  try {
    return once(server.listen(path), 'listening');
  } finally {
    process.umask(umask);
  }
}

export function createTicket(options: TicketOptions): Promise<OwnTicket> {
  return folders.createInQueue(options.queue ?? folders.ownQueue, async (folder) => {
    const callers = new Set<Socket>();
    const server = createServer((socket) => {
      callers.add(socket);
      options.serve(socket.on('error', () => {}).on('close', () => callers.delete(socket)));
    });
    server.on('error', () => {}).maxConnections = options.maxCallers ?? Infinity;
    // Between bind and listen a ticket would look dead, so it gets its name afterwards.
    const draft = `${folder}/draft-${process.pid}`;
    folders.removeQueueEntry(draft);
    await listenForAll(server, draft);
    const arrival = options.arrival ?? String(process.hrtime.bigint()).padStart(20, '0');
    const path = `${folder}/${[arrival, options.kind, process.pid, ownConnection().parent].join('-')}`;
    const discard = (): void => {
      folders.removeQueueEntry(path);
      server.close();
      for (const socket of callers) socket.destroy();
    };
    try {
      renameSync(draft, path);
    } catch (error) {
      discard();
      throw error;
    }
    return { arrival, discard };
  });
}
