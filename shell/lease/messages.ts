// What the shells of one board tell each other through their tickets: one JSON value a line.
import type { Socket } from 'node:net';
import type { BoardUser } from '../protocol.ts';

export interface Occupant extends BoardUser {
  readonly pid: number;
}

export interface SessionInfo extends Occupant {
  readonly isAdmin: boolean;
  readonly isHolding: boolean;
  /** Its caller is gone, and it is only finishing what it began. */
  readonly hasLeft: boolean;
}

/** What a waiter learns from the ticket ahead, at first and on every change. */
export interface Place {
  readonly holder: Occupant;
  /** 1 is next. */
  readonly position: number;
}

export type TicketRequest =
  /** Answered with a Place, again and again. The connection ends when the ticket goes. */
  | { readonly type: 'follow'; readonly user: string }
  /** Answered with a SessionInfo. */
  | { readonly type: 'describe' }
  /** Answered with the holder as an Occupant, or with null by what is no running console. */
  | { readonly type: 'join'; readonly connection: string }
  /** Answered with the console's output, unframed. */
  | { readonly type: 'watch'; readonly user: string }
  | { readonly type: 'end'; readonly reason: string; readonly status?: number };

export function sendMessage(
  socket: Socket,
  message: TicketRequest | Place | Occupant | null,
): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

export function onMessage<Message>(socket: Socket, handle: (message: Message) => void): void {
  let unfinished = '';
  socket.setEncoding('utf8').on('data', (text: string) => {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) handle(JSON.parse(line) as Message);
  });
}

export function closingOf(socket: Socket): Promise<undefined> {
  return new Promise((resolve) => socket.once('close', () => resolve(undefined)));
}

/** Undefined if the other side closes without an answer. */
export function firstMessage<Message>(socket: Socket): Promise<Message | undefined> {
  const answer = new Promise<Message>((resolve) => onMessage(socket, resolve));
  return Promise.race([answer, closingOf(socket)]);
}
