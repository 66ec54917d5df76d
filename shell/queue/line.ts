// One waiter in one board's queue. It follows only the nearest ticket ahead, so nobody polls.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Followers } from './followers.ts';
import { alertFront, callForward } from './front.ts';
import {
  type AdvanceRequest,
  closingOf,
  type Hint,
  onMessage,
  type Place,
  sendMessage,
} from './messages.ts';
import { nobody, unknownOwner } from './outsider.ts';
import type { OwnTicket } from './own-ticket.ts';
import type { Queue } from './queue-folder.ts';
import type { Share } from './share.ts';
import type { BoardTerms } from './standing.ts';
import { callTicket, listTickets, type Ticket } from './tickets.ts';

/** A frozen shell ahead tells us nothing, but our caller must still hear that it waits. */
const SILENT_TICKET_MS = 3000;
/** The pause before following a ticket that keeps hanging up, which would make us spin. */
const HUNG_UP_MS = 200;

/** If as many tickets at the front are dead, the first live one is looking around anyway. */
const MAX_ALERT_TRIES = 20;

export type LineState =
  /** It is not yet known how things stand at the board. */
  | 'looking'
  /** Someone is ahead, or we may not take the board. */
  | 'behind'
  /** No ticket is ahead, but only `tryBoard` can tell that the board is free. */
  | 'front'
  | 'trying'
  | 'free';

/** How a waiter reaches one board. */
export interface LineOptions {
  readonly queue: Queue;
  readonly board: BoardTerms;
  /** A probe has only the arrival, of the lab's ticket. */
  readonly ticket: Pick<OwnTicket, 'arrival'> & Partial<OwnTicket>;
  /** Those who follow our ticket in this queue. */
  readonly followers?: Followers;
  /**
   * Resolves once the board has been found free. It notes who is in the way meanwhile. The signal
   * aborts if we do not take the board after all.
   */
  readonly tryBoard: (line: QueueLine, signal: AbortSignal) => Promise<void>;
  readonly onFault: (error: unknown) => void;
  /** For a board of another account, whose shells may say anything: makes a place safe to pass on. */
  readonly vet?: (place: Place) => Place;
}

export interface LineOwner {
  readonly user: string;
  /** Absent where a lab has applied the rule already, and the tickets' order is all that counts. */
  readonly share?: Share;
  /** True until it is clear that no board is free. Holders are not told of the waiter till then. */
  readonly isPassing: boolean;
  noteChange(): void;
}

export class QueueLine {
  state: LineState = 'looking';
  /** By the tickets' order. */
  place?: Place;
  /** Why we may not take this board now. */
  obstacle?: string;
  /** Set while the holder is past a limit. It ends that holder's turn. */
  insist?: () => void;
  isStopped = false;
  private task = new AbortController();
  private readonly dead = new Set<string>();
  /** Those who were called to the front, and did not come. */
  private readonly deaf = new Set<string>();
  /** Cuts short the present wait for a ticket, or for anything to change. */
  private wake?: () => void;
  private reviews = 0;
  /** The rule has put us first, and is not asked again unless we have to wait after all. */
  private isChosen = false;
  private isCalling = false;
  /** What we told the ticket that we follow now. */
  private saidPassing?: boolean;

  constructor(
    private readonly owner: LineOwner,
    readonly options: LineOptions,
  ) {
    this.obstacle = owner.share?.obstacleAt(options.board);
    this.start();
    if (owner.share) this.alertFront();
  }

  /** Call it in the state `front`. */
  tryBoard(): void {
    this.begin('trying', async (signal) => {
      await this.options.tryBoard(this, signal);
      // Another account's board is not ours yet, and an earlier waiter may have stepped in meanwhile.
      return !this.options.vet || this.ticketsAhead().length === 0 || this.reachFront(signal);
    });
  }

  /** Call it in the state `front` or `free`. If the board is another's, it passes the board on. */
  isOurTurn(): boolean {
    const { share } = this.owner;
    if (!share) return true;
    share.look();
    this.obstacle = share.obstacleAt(this.options.board);
    const isNext = (): boolean => (this.nextInOrder()?.pid ?? process.pid) === process.pid;
    if (!this.obstacle && (this.isChosen || isNext())) return true;
    const isFree = this.state === 'free' && this.options.vet !== undefined;
    this.begin('looking', (signal) => this.giveWay(isFree, signal));
    return false;
  }

  notePlace(told: Place): void {
    const { vet, followers } = this.options;
    const { holder, position, lagMs } = (this.place = vet?.(told) ?? told);
    if (vet) followers?.relay({ holder, position: position + 1 }, lagMs);
    else followers?.tell({ holder, position: position + 1 });
    this.isChosen = false;
    this.enter('behind');
    this.reconsider();
  }

  /** A holder heeds us only if we are not passing, so it must hear when that changes. */
  updateHolder(): void {
    if (this.place?.position === 1 && this.saidPassing === !this.isPassing) this.review();
  }

  /** Call it when the rule may have more or less against us than before. */
  checkObstacle(): void {
    const [before, now] = [this.obstacle, this.owner.share?.obstacleAt(this.options.board)];
    this.obstacle = now;
    if (!before === !now) return;
    if (this.place?.position === 1) this.review();
    else if (!now) this.alertFront();
  }

  alertFront(): void {
    const inLine = this.ticketsAhead().filter(({ kind }) => kind !== 'joined');
    void alertFront(inLine.slice(0, MAX_ALERT_TRIES));
  }

  /** Someone behind us may be next now. */
  reconsider(): void {
    if (this.state === 'free') {
      this.isChosen = false;
      this.owner.noteChange();
    }
    // A holder's limits heed only the waiter right behind, so that must be one who can use the board.
    if (this.state !== 'behind' || this.place?.position !== 1 || !this.obstacle || this.isCalling)
      return;
    this.isCalling = true;
    this.callNext(false)
      .then((next) => next !== undefined && this.review(), this.options.onFault)
      .finally(() => (this.isCalling = false));
  }

  /** The waiter at the front has called us. */
  advance({ arrival, isFree }: AdvanceRequest): void {
    if (this.isStopped || !/^\d{20}$/.test(arrival) || arrival >= this.options.ticket.arrival)
      return;
    this.moveTo(arrival);
    this.isChosen = true;
    this.start(isFree === true && this.options.vet !== undefined);
  }

  moveTo(arrival: string): void {
    this.options.ticket.moveTo?.(arrival);
    this.options.followers?.dismiss();
  }

  /** Looks again for the nearest ticket, since one may have come in between. */
  review(): void {
    this.dead.clear();
    this.reviews++;
    const isFollowing = this.wake !== undefined;
    this.wake?.();
    if (!isFollowing && this.ticketsAhead().length > 0) this.start();
  }

  /** Goes back to finding out how things stand. */
  start(isFree: boolean = false): void {
    this.begin('looking', (signal) => this.reachFront(signal, isFree));
  }

  stop(): void {
    this.isStopped = true;
    this.task.abort();
    this.wake?.();
  }

  /** Waits until no ticket is ahead. Resolves to true if the last one said that the board is free. */
  async reachFront(signal: AbortSignal, isFree: boolean = false): Promise<boolean> {
    const history: string[] = [];
    for (;;) {
      signal.throwIfAborted();
      const { first, nearest, count } = this.lookAhead();
      if (!first || !nearest) return isFree;
      const guess = (): Place => ({ holder: unknownOwner(first.pid), position: count });
      const last = await this.follow(nearest, guess, signal);
      isFree = last === 'free';
      if (last === 'dead' || last === 'reviewed') continue;
      history.unshift(nearest.name);
      if (history.splice(2).includes(nearest.name)) await sleep(HUNG_UP_MS);
    }
  }

  /** Resolves when the ticket goes, or on a review. */
  async follow(
    ticket: Ticket,
    guess: () => Place,
    signal: AbortSignal,
  ): Promise<'dead' | 'free' | 'gone' | 'reviewed'> {
    const { user, share } = this.owner;
    const { isPassing } = this;
    const isLab = this.options.vet !== undefined;
    const request = { type: 'follow', user, isLab, isPassing, takesHints: true } as const;
    const reviewsBefore = this.reviews;
    const socket = await callTicket(ticket, request, signal);
    if (!socket) {
      this.dead.add(ticket.name);
      return 'dead';
    }
    if (signal.aborted || this.reviews !== reviewsBefore) {
      socket.destroy();
      return 'reviewed';
    }
    let isFree = false;
    this.saidPassing = isPassing;
    const silence = setTimeout(() => this.notePlace(guess()), SILENT_TICKET_MS);
    onMessage<Place | Hint>(socket, (message) => {
      if (!('hint' in message)) {
        clearTimeout(silence);
        this.notePlace(message);
      } else if (message.hint === 'free') {
        isFree = isLab;
      } else {
        this.insist = () =>
          sendMessage(socket, { type: 'insist', isOwner: share?.owns(this.options.board) });
        this.owner.noteChange();
      }
    });
    await this.untilWoken(() => socket.destroy(), closingOf(socket));
    clearTimeout(silence);
    this.insist = this.saidPassing = undefined;
    return isFree ? 'free' : this.reviews === reviewsBefore ? 'gone' : 'reviewed';
  }

  /** Dead ones count until we have tried them. */
  tickets(): Ticket[] {
    return listTickets(this.options.queue).filter(({ name }) => !this.dead.has(name));
  }

  private get isPassing(): boolean {
    return this.owner.isPassing || this.obstacle !== undefined;
  }

  private ticketsAhead(): Ticket[] {
    return this.tickets().filter(({ arrival }) => arrival < this.options.ticket.arrival);
  }

  /** All that is kept during a wait: on a full lab, the lists themselves would take megabytes. */
  private lookAhead(): { first?: Ticket; nearest?: Ticket; count: number } {
    const ahead = this.ticketsAhead();
    return { first: ahead[0], nearest: ahead.at(-1), count: ahead.length };
  }

  /** Of us and those behind us. */
  private nextInOrder(): Ticket | undefined {
    const { board, ticket } = this.options;
    const waiting = this.tickets().filter(
      ({ arrival, name }) => arrival >= ticket.arrival && !this.deaf.has(name),
    );
    return this.owner.share?.rank(waiting, board).able[0];
  }

  /** Resolves to the one who is next, who then stands in front, or to undefined if nobody is. */
  private async callNext(isFree: boolean): Promise<Ticket | undefined> {
    for (this.deaf.clear(); !this.isStopped;) {
      this.owner.share?.look();
      const next = this.nextInOrder();
      if (!next || next.pid === process.pid) return next;
      const holder = this.ticketsAhead().at(-1)?.arrival;
      await callForward(next, { own: this.options.ticket.arrival, holder, isFree });
      if (!this.tickets().some(({ name }) => name === next.name)) return next;
      this.deaf.add(next.name);
    }
    return undefined;
  }

  private async giveWay(isFree: boolean, signal: AbortSignal): Promise<boolean> {
    const next = this.ticketsAhead().at(-1) ?? (await this.callNext(isFree));
    signal.throwIfAborted();
    this.isChosen = next?.pid === process.pid;
    if (!next && this.obstacle) {
      const woken = new Promise<void>((resolve) => (this.wake = resolve));
      this.notePlace({ holder: nobody(), position: 1 });
      await this.untilWoken(this.wake, woken);
    }
    return this.reachFront(signal, isFree && this.isChosen);
  }

  private async untilWoken(wake: (() => void) | undefined, woken: Promise<unknown>): Promise<void> {
    this.wake = wake;
    await woken;
    if (this.wake === wake) this.wake = undefined;
  }

  private enter(state: LineState): void {
    this.state = state;
    if (!this.isStopped) this.owner.noteChange();
  }

  /** Drops the task at hand for this one, which resolves at the front: to true if the board is free. */
  private begin(state: LineState, task: (signal: AbortSignal) => Promise<boolean>): void {
    if (this.isStopped) return;
    this.task.abort();
    this.wake?.();
    const { signal } = (this.task = new AbortController());
    this.enter(state);
    task(signal).then(
      (isFree) => signal.aborted || this.enter(isFree ? 'free' : 'front'),
      (error: unknown) => signal.aborted || this.options.onFault(error),
    );
  }
}
