// Makes a ticket. tickets.ts says what one is, and how others find and call it.
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { ownConnection } from '../account/connection.ts';
import * as folders from './queue-folder.ts';
import { formatArrival, type TicketKind } from './tickets.ts';

let drafts = 0;

export interface QueueSocket {
  readonly path: string;
  readonly rename: (name: string) => void;
  /** Ends the connections that are open now. */
  readonly hangUp: () => void;
  readonly discard: () => void;
}

export interface OwnTicket {
  readonly arrival: string;
  readonly moveTo: (arrival: string) => void;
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

/** `nameNow` is asked only once the socket listens. */
export function listenInQueue(
  queue: folders.Queue,
  nameNow: () => string,
  serve: (socket: Socket) => void,
  maxCallers: number = Infinity,
): Promise<QueueSocket> {
  return folders.createInQueue(queue, async (folder) => {
    const callers = new Set<Socket>();
    const server = createServer((socket) => {
      callers.add(socket);
      serve(socket.on('error', () => {}).on('close', () => callers.delete(socket)));
    });
    server.on('error', () => {}).maxConnections = maxCallers;
    const own = {
      // Between bind and listen a ticket would look dead, so it gets its name afterwards.
      path: `${folder}/draft-${process.pid}-${++drafts}`,
      rename(name: string): void {
        renameSync(own.path, `${folder}/${name}`);
        own.path = `${folder}/${name}`;
      },
      hangUp: (): void => callers.forEach((socket) => socket.destroy()),
      discard(): void {
        folders.removeQueueEntry(own.path);
        server.close();
        own.hangUp();
      },
    };
    folders.removeQueueEntry(own.path);
    await listenForAll(server, own.path);
    try {
      own.rename(nameNow());
    } catch (error) {
      own.discard();
      throw error;
    }
    return own;
  });
}

export async function createTicket(options: TicketOptions): Promise<OwnTicket> {
  const { kind, queue = folders.ownQueue, serve, maxCallers } = options;
  const nameAt = (arrival: string): string =>
    [arrival, kind, process.pid, ownConnection().parent].join('-');
  let arrival = '';
  const nameNow = (): string =>
    nameAt((arrival = options.arrival ?? formatArrival(process.hrtime.bigint())));
  const socket = await listenInQueue(queue, nameNow, serve, maxCallers);
  return {
    get arrival() {
      return arrival;
    },
    moveTo(place) {
      socket.rename(nameAt(place));
      arrival = place;
    },
    discard: socket.discard,
  };
}
