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

export function isWaiting<Facts extends TurnFacts>(facts: Facts): facts is Facts & Contender {
  return facts.state !== 'holding' && facts.state !== 'ended';
}

function boardTimeOf({ state, names, arrival, board, boards, from, until }: TurnFacts): BoardTime {
  const user = names[0] ?? '';
  return { user, arrival, board, boards, from, until: state === 'ended' ? until : Infinity };
}

export function standingOf(notes: readonly TurnFacts[], isFair: boolean): Standing {
  const turnsThatAre = (wanted: TurnFacts['state']): BoardTime[] =>
    notes.filter(({ state }) => state === wanted).map(boardTimeOf);
  const holding = turnsThatAre('holding').sort((one, other) => one.from - other.from);
  // A user holds a board once, however many notes its admin writes.
  const held = [...new Map(holding.map((turn) => [turn.user + turn.board, turn])).values()];
  const jobs = notes.filter(isWaiting).filter(({ boards }) => boards > 1);
  return { now: Date.now(), isFair, held, ended: turnsThatAre('ended'), jobs };
}

export function offerOf({ name, reservations }: BoardTerms): Offer {
  const owner = reservationInForce(reservations())?.owner;
  return { board: digestOf(name), reservedFor: owner && digestOf(owner) };
}

export type RankedTicket = Contender & { readonly ticket: Ticket };

const WITHOUT_NOTE = { names: [], state: 'unknown', boards: 1, maxBoards: Infinity } as const;

/** The notes of those who wait or hold, by PID. */
export function liveNotesAmong(notes: readonly TurnFacts[]): ReadonlyMap<number, TurnFacts> {
  return new Map(notes.filter(({ state }) => state !== 'ended').map((note) => [note.pid, note]));
}

/** The waiters among these tickets, the next one first. */
export function rankTickets(
  tickets: readonly Ticket[],
  offer: Offer,
  liveNotes: ReadonlyMap<number, TurnFacts>,
  standing: Standing,
): RankedTicket[] {
  const waiters: RankedTicket[] = [];
  for (const ticket of tickets) {
    const note = liveNotes.get(ticket.pid);
    if (ticket.kind === 'joined' || (note && !isWaiting(note))) continue;
    const { names, state, boards, maxBoards } = note ?? WITHOUT_NOTE;
    // A ticket that was called to the front no longer shows its arrival.
    waiters.push({ ticket, arrival: (note ?? ticket).arrival, names, state, boards, maxBoards });
  }
  return servingOrder(waiters, offer, standing);
}

export type TicketSorter = (waiting: readonly Ticket[], board: BoardTerms) => Ticket[];

/** For `status`: puts waiters' tickets in the order of service, as things stand now. */
export function ticketSorter(isLoneBoardFair: boolean = false): TicketSorter {
  const notes = listNotes();
  const standing = standingOf(notes, readLabSettings()?.isFair ?? isLoneBoardFair);
  const waitersNotes = liveNotesAmong(notes.filter(isWaiting));
  return (waiting, board) =>
    rankTickets(waiting, offerOf(board), waitersNotes, standing).map(({ ticket }) => ticket);
}
