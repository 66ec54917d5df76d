// Brings tickets and notes into the form that order.ts takes.
import type { Reservation } from '../protocol.ts';
import { readLabSettings } from './lab-settings.ts';
import {
  type BoardTime,
  type Contender,
  type Offer,
  servingOrder,
  type Standing,
} from './order.ts';
import { reservationInForce } from './reservations.ts';
import type { Ticket } from './tickets.ts';
import { digestOf, listNotes, type TurnFacts } from './turn-notes.ts';

/** A board, as far as the rule asks. */
export interface BoardTerms {
  readonly name: string;
  readonly reservations: () => readonly Reservation[];
}

export function asContender(facts: TurnFacts): Contender | undefined {
  const { state } = facts;
  return state === 'holding' || state === 'ended' ? undefined : { ...facts, state };
}

export function standingOf(notes: readonly TurnFacts[], isFair: boolean): Standing {
  const turns: BoardTime[] = [];
  const held = new Set<string>();
  // A board has one holder, whatever its admin writes.
  for (const note of notes.toSorted((one, other) => other.from - one.from)) {
    const user = note.names[0] ?? '';
    if (note.state === 'ended') turns.push({ ...note, user });
    if (note.state !== 'holding' || held.has(user + note.board)) continue;
    held.add(user + note.board);
    turns.push({ ...note, user, until: Infinity });
  }
  const jobs = notes.flatMap((note) => (note.boards > 1 && asContender(note)) || []);
  return { now: Date.now(), isFair, turns, jobs };
}

export function offerOf({ name, reservations }: BoardTerms): Offer {
  const owner = reservationInForce(reservations())?.owner;
  return { board: digestOf(name), reservedFor: owner && digestOf(owner) };
}

export type RankedTicket = Contender & { readonly ticket: Ticket };

/** The waiters among these tickets, the next one first. */
export function rankTickets(
  tickets: readonly Ticket[],
  offer: Offer,
  notes: readonly TurnFacts[],
  standing: Standing,
): RankedTicket[] {
  const noteOf = new Map(
    notes.flatMap((note) => (note.state === 'ended' ? [] : [[note.pid, note]])),
  );
  const waiters = tickets.flatMap((ticket): RankedTicket[] => {
    const { arrival, kind, pid } = ticket;
    const note = noteOf.get(pid);
    const waiter = note
      ? asContender(note)
      : ({ arrival, names: [], state: 'unknown', boards: 1, maxBoards: Infinity } as const);
    return waiter && kind !== 'joined' ? [{ ...waiter, ticket }] : [];
  });
  return servingOrder(waiters, offer, standing);
}

export type TicketSorter = (waiting: readonly Ticket[], board: BoardTerms) => Ticket[];

/** For `status`: puts waiters' tickets in the order of service, as things stand now. */
export function ticketSorter(isLoneBoardFair: boolean = false): TicketSorter {
  const notes = listNotes();
  const standing = standingOf(notes, readLabSettings()?.isFair ?? isLoneBoardFair);
  const waitersNotes = notes.filter(asContender);
  return (waiting, board) =>
    rankTickets(waiting, offerOf(board), waitersNotes, standing).map(({ ticket }) => ticket);
}
