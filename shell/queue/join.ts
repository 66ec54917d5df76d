// The joined command's side of the same-connection rule: reset, on, off and uploads join the console of
// their own SSH connection instead of queueing. So does a shell that a configured command starts.
import type { Socket } from 'node:net';
import { Failure } from '../../text/failure.ts';
import { enclosingTurn, ownConnection } from '../account/connection.ts';
import type { Presence } from '../account/presence.ts';
import { CONSOLE_ENDED } from '../protocol.ts';
import { firstMessage, type TicketOwner } from './messages.ts';
import { createTicket, type OwnTicket } from './own-ticket.ts';
import { callTicket, listTickets, type Ticket } from './tickets.ts';

export interface JoinOptions {
  readonly presence: Presence;
  /** Without it, only the turn of the shell that has started us is joined. */
  readonly mayJoinConsole: boolean;
  readonly isPassive: boolean;
  readonly serve: (socket: Socket) => void;
}

export interface JoinedTurn {
  readonly ticket: OwnTicket;
  readonly since: Date;
  /** To the holder. */
  readonly socket: Socket;
}

function possibleHosts(mayJoinConsole: boolean): Ticket[] {
  if (!mayJoinConsole && enclosingTurn === undefined) return [];
  const { parent } = ownConnection();
  return listTickets().filter(
    (ticket) =>
      enclosingTurn?.startsWith(`${ticket.pid}-`) ||
      (mayJoinConsole && ticket.parent === parent && ticket.kind === 'queued'),
  );
}

/** Resolves to undefined if there is no turn to join. */
export async function joinTurn(options: JoinOptions): Promise<JoinedTurn | undefined> {
  const { presence, isPassive, serve } = options;
  const connection = options.mayJoinConsole ? ownConnection().id : '';
  const request = { type: 'join', connection, turn: enclosingTurn, isPassive } as const;
  for (const host of possibleHosts(options.mayJoinConsole)) {
    // The ticket comes first, so that the next waiter finds it however soon the console ends.
    const ticket = await createTicket({ kind: 'joined', arrival: host.arrival, serve });
    const socket = await callTicket(host, request);
    const holder =
      socket && (await Promise.race([firstMessage<TicketOwner | null>(socket), presence.ended]));
    if (socket && holder) return { ticket, socket, since: new Date(holder.since) };
    socket?.destroy();
    ticket.discard();
    presence.signal.throwIfAborted();
    if (socket && holder !== null) throw new Failure(CONSOLE_ENDED);
  }
  return undefined;
}
