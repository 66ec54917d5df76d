// One waiter in one board's queue. It follows only the nearest ticket ahead, so nobody polls.
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Followers } from './followers.ts';
import { closingOf, type Hint, onMessage, type Place, sendMessage } from './messages.ts';
import { servedBefore } from './order.ts';
import { unknownOwner } from './outsider.ts';
import type { Queue } from './queue-folder.ts';
import { callTicket, listTickets, type Ticket } from './tickets.ts';

/** A frozen shell ahead tells us nothing, but our caller must still hear that it waits. */
const SILENT_TICKET_MS = 3000;
/** The pause before following a ticket that keeps hanging up, which would make us spin. */
const HUNG_UP_MS = 200;

export type LineState =
  /** It is not yet known how things stand at the board. */
  | 'looking'
  /** Someone is ahead. */
  | 'behind'
  /** No ticket is ahead, but only `tryBoard` can tell that the board is free. */
  | 'front'
  | 'trying'
  | 'free';

/** How a waiter reaches one board. */
export interface LineOptions {
  readonly queue: Queue;
  /** Those who follow our ticket in this queue. */
  readonly followers?: Followers;
  /** Resolves once the board has been found free. It notes who is in the way meanwhile. */
  readonly tryBoard: (line: QueueLine) => Promise<void>;
  readonly onFault: (error: unknown) => void;
  /** For a board of another account, whose shells may say anything: makes a place safe to pass on. */
  readonly vet?: (place: Place) => Place;
}

export interface LineOwner {
  readonly arrival: string;
  readonly user: string;
  /** True until it is clear that no board is free. Holders are not told of the waiter till then. */
  readonly isPassing: boolean;
  noteChange(): void;
}

export class QueueLine {
  state: LineState = 'looking';
  place?: Place;
  /** Set while the holder is past a limit. It ends that holder's turn. */
  insist?: () => void;
  private readonly stopper = new AbortController();
  readonly signal: AbortSignal = this.stopper.signal;
  private readonly dead = new Set<string>();
  private followed?: Socket;
  private reviews = 0;

  constructor(
    private readonly owner: LineOwner,
    private readonly options: LineOptions,
  ) {
    this.advance(this.reachFront());
  }

  /** Call it in the state `front`. */
  tryBoard(): void {
    this.enter('trying');
    const trying = this.options.tryBoard(this);
    // Another account's board is not ours yet, and an earlier waiter may have stepped in meanwhile.
    const isStillFirst = (): boolean => !this.options.vet || this.ticketsAhead().length === 0;
    this.advance(trying.then(() => isStillFirst() || this.reachFront()));
  }

  notePlace(told: Place): void {
    const { holder, position } = (this.place = this.options.vet?.(told) ?? told);
    this.options.followers?.tell({ holder, position: position + 1 });
    this.enter('behind');
  }

  /** Looks again for the nearest ticket, since one may have come in between. */
  review(): void {
    this.followed?.destroy();
    this.reviews++;
  }

  stop(): void {
    this.stopper.abort();
    this.review();
  }

  /** Waits until no ticket is ahead. Resolves to true if the last one said that the board is free. */
  async reachFront(): Promise<boolean> {
    const history: string[] = [];
    for (let isFree = false; ;) {
      this.signal.throwIfAborted();
      const ahead = this.ticketsAhead();
      const [first, nearest] = [ahead[0], ahead.at(-1)];
      if (!first || !nearest) return isFree;
      const guess = (): Place => ({ holder: unknownOwner(first.pid), position: ahead.length });
      const last = await this.follow(nearest, guess);
      isFree = last === 'free';
      if (last === 'dead' || last === 'reviewed') continue;
      history.unshift(nearest.name);
      if (history.splice(2).includes(nearest.name)) await sleep(HUNG_UP_MS);
    }
  }

  /** Resolves when the ticket goes, or on a review. */
  async follow(ticket: Ticket, guess: () => Place): Promise<'dead' | 'free' | 'gone' | 'reviewed'> {
    const { user, isPassing } = this.owner;
    const isLab = this.options.vet !== undefined;
    const request = { type: 'follow', user, isLab, isPassing, takesHints: true } as const;
    const reviewsBefore = this.reviews;
    const socket = await callTicket(ticket, request, this.signal);
    if (!socket) {
      this.dead.add(ticket.name);
      return 'dead';
    }
    let isFree = false;
    const silence = setTimeout(() => this.notePlace(guess()), SILENT_TICKET_MS);
    onMessage<Place | Hint>(socket, (message) => {
      if (!('hint' in message)) {
        clearTimeout(silence);
        this.notePlace(message);
      } else if (message.hint === 'free') {
        isFree = isLab;
      } else {
        this.insist = () => sendMessage(socket, { type: 'insist' });
        this.owner.noteChange();
      }
    });
    this.followed = socket;
    if (this.reviews !== reviewsBefore) socket.destroy();
    await closingOf(socket);
    clearTimeout(silence);
    this.insist = undefined;
    return isFree ? 'free' : this.reviews === reviewsBefore ? 'gone' : 'reviewed';
  }

  /** Dead ones count until we have tried them. */
  private ticketsAhead(): Ticket[] {
    const tickets = listTickets(this.options.queue).filter(({ name }) => !this.dead.has(name));
    return servedBefore(this.owner, tickets);
  }

  private enter(state: LineState): void {
    this.state = state;
    if (!this.signal.aborted) this.owner.noteChange();
  }

  private advance(isFreeAtFront: Promise<boolean>): void {
    isFreeAtFront.then(
      (isFree) => this.enter(isFree ? 'free' : 'front'),
      (error: unknown) => this.signal.aborted || this.options.onFault(error),
    );
  }
}
