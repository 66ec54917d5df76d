// What shells tell each other through their tickets: one JSON value a line. A shell of release 1
// ignores a request that it does not know, and takes every answer to `follow` for a Place.
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { BoardStatus, BoardUser } from '../protocol.ts';

/** More than any honest message needs. */
const MAX_LINE_LENGTH = 1 << 16;

export interface TicketOwner extends BoardUser {
  readonly pid: number;
}

export interface SessionInfo extends TicketOwner {
  readonly isAdmin: boolean;
  readonly isHolding: boolean;
  /** Its caller is gone, and it is only finishing what it began. */
  readonly hasLeft: boolean;
  /** It is a console of the connection that asked. */
  readonly isAskersConsole?: boolean;
  /** On a lab's own ticket: the tags that it asked for, and the board that it got. */
  readonly tags?: readonly string[];
  readonly board?: string;
  /** From a holder that was asked `forLab`, if the lab can see the board's whole queue. */
  readonly status?: Omit<BoardStatus, 'holder' | 'queue'>;
}

/** What a waiter learns from the ticket ahead, at first and on every change. */
export interface Place {
  readonly holder: TicketOwner;
  /** 1 is next. */
  readonly position: number;
  /** Why a free board would not help. It is for the caller, and no ticket passes it on. */
  readonly obstacle?: string;
  /** How long the waiters ahead have held this news back. */
  readonly lagMs?: number;
}

/** What a holder tells a follower that `takesHints`, besides its Place. */
export type Hint =
  /** The holder is past a limit, and leaves if the follower answers with `insist`. */
  | { readonly hint: 'overdue' }
  /** The holder has let go, and saw nobody in the way whom a lab cannot see. */
  | { readonly hint: 'free' };

export interface FollowRequest {
  readonly type: 'follow';
  readonly user: string;
  readonly takesHints?: boolean;
  readonly isLab?: boolean;
  /** It may be about to get another board, so it is no reason to disturb the holder. */
  readonly isPassing?: boolean;
}

export interface JoinRequest {
  readonly type: 'join';
  readonly connection: string;
  /** From a shell that one of the holder's configured commands has started. */
  readonly turn?: string;
  /** It only needs the console to be there, and keeps neither the lock nor the holder awake. */
  readonly isPassive?: boolean;
}

export interface DescribeRequest {
  readonly type: 'describe';
  readonly connection?: string;
  readonly forLab?: boolean;
  /** The waiter need not make sure that its caller is still there, which may cost a process. */
  readonly isQuick?: boolean;
}

/** From the waiter at the front, whom the rule does not put first. */
export interface AdvanceRequest {
  readonly type: 'advance';
  /** A place in front of the caller's. */
  readonly arrival: string;
  /** The caller has just found the board free. */
  readonly isFree: boolean;
}

export type TicketRequest =
  /** Answered with a Place, again and again. The connection ends when the ticket goes. */
  | FollowRequest
  /** Answered with the holder as an TicketOwner, or with null by what is no running console. */
  | JoinRequest
  /** Answered with a SessionInfo. */
  | DescribeRequest
  /** The connection ends once the ticket has moved. */
  | AdvanceRequest
  /** Someone behind may be next now. Only a waiter that is at the front acts on it. */
  | { readonly type: 'reconsider' }
  /** Answered with the console's output, unframed. */
  | { readonly type: 'watch'; readonly user: string }
  | { readonly type: 'end'; readonly reason: string; readonly status?: number }
  /** The queue or the board has changed. The connection ends once the waiter has looked again. */
  | { readonly type: 'review' }
  /** After `follow`. An owner is one for whom the board is reserved. */
  | { readonly type: 'insist'; readonly isOwner?: boolean }
  /** After a passive `join`. */
  | { readonly type: 'activity' }
  /** Asks nothing: that the connection is accepted shows that the ticket is alive. */
  | { readonly type: 'ping' };

export function sendMessage(
  socket: Socket,
  message: TicketRequest | SessionInfo | TicketOwner | Place | Hint | null,
): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

/** A peer that sends an endless line, or no JSON, or what `handle` cannot take, is cut off. */
export function onMessage<Message>(socket: Readable, handle: (message: Message) => void): void {
  let unfinished = '';
  socket.setEncoding('utf8').on('data', (text: string) => {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop() ?? '';
    try {
      for (const line of lines) if (!socket.destroyed) handle(JSON.parse(line) as Message);
      if (unfinished.length > MAX_LINE_LENGTH) socket.destroy();
    } catch {
      socket.destroy();
    }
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
