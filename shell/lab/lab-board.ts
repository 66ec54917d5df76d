// One board, as one of its lab's waiters sees it. The waiter has a ticket in the board's queue
// while the board suits, and one aside, which only hears of changes, while it does not.
import type { Socket } from 'node:net';
import { causeOf } from '../../text/failure.ts';
import { Followers } from '../queue/followers.ts';
import type { QueueLine } from '../queue/line.ts';
import { onMessage, sendMessage, type TicketRequest } from '../queue/messages.ts';
import { createTicket, type OwnTicket } from '../queue/own-ticket.ts';
import { type Published, readPublished } from '../queue/published.ts';
import { sharedQueueOf } from '../queue/queue-folder.ts';
import { listTickets, requestReview, type Ticket } from '../queue/tickets.ts';
import type { Turn } from '../queue/turn.ts';
import type { Waiter } from '../queue/waiter.ts';
import type { Candidate } from './filter.ts';
import { describeBoard, probeUntilFree } from './probe.ts';
import { vetPlace } from './vet.ts';

/** Enough for honest shells, and too few to use up the waiter's descriptors. */
const MAX_CALLERS = 32;

export class LabBoard {
  /** Set while the waiter is in the board's queue. */
  line?: QueueLine;
  /** It has been asked directly, and not only read about. */
  wasAsked = false;
  /** As of the last `refresh`. A board that has said nothing is taken for open, until a probe says otherwise. */
  known: Candidate;
  private ticket?: OwnTicket;
  /** It counts where the board cannot publish, as on a full disk. */
  private answer?: Published;
  /** Why the lab cannot use the board. */
  private fault?: string;
  private isKicked = false;
  private pending = 0;
  private asking = 0;
  private updating: Promise<void> = Promise.resolve();
  private isUpdateDue = false;
  private isClosed = false;

  constructor(
    readonly name: string,
    private readonly waiter: Waiter,
    private readonly turn: Turn,
    private readonly arrival: string,
    private readonly isWanted: (board: LabBoard) => boolean,
  ) {
    this.known = { name, tags: [], closed: null };
  }

  refresh(): void {
    const said = readPublished(this.name) ?? this.answer ?? { tags: [], closed: null };
    const kick = this.isKicked ? 'its admin has kicked you from its queue' : undefined;
    this.known = { ...said, name: this.name, closed: kick ?? this.fault ?? said.closed };
  }

  get isLooking(): boolean {
    return this.asking > 0 || (!this.line && this.pending > 0);
  }

  /** Steps into the queue or out of it, by what the board has published. */
  review(): Promise<void> {
    this.fault = undefined;
    this.line?.review();
    return this.update();
  }

  /** The same, but asks the board first. */
  async ask(): Promise<void> {
    this.wasAsked = true;
    this.asking++;
    this.answer = await describeBoard(this.name, this.turn.caller);
    await this.update();
    this.asking--;
    this.waiter.noteChange();
  }

  startOver(fault?: string): void {
    this.fault = fault;
    this.leave();
    void this.update();
  }

  close(): void {
    this.isClosed = true;
    this.leave();
  }

  /** The board is free, but kept for our job, so that is what those behind wait for. */
  showKept(): void {
    this.line?.options.followers?.tell({ holder: this.turn.asWaiter(), position: 2 });
  }

  /** The waiter behind may have come before our ticket was here, and then follows the wrong one. */
  async alertNextWaiter(tickets: readonly Ticket[] = this.line?.tickets() ?? []): Promise<void> {
    const arrival = this.ticket?.arrival ?? this.arrival;
    for (const ticket of tickets) {
      const isBehind = ticket.arrival > arrival && ticket.kind !== 'joined';
      if (isBehind && (await requestReview(ticket))) return;
    }
  }

  private leave(): void {
    this.line?.stop();
    this.ticket?.discard();
    this.line = this.ticket = undefined;
  }

  /** Updates run one at a time, and requests that pile up meanwhile are served by one. */
  update(): Promise<void> {
    if (this.isUpdateDue) return this.updating;
    this.isUpdateDue = true;
    this.pending++;
    return (this.updating = this.updating.then(async () => {
      this.isUpdateDue = false;
      await this.takeRightTicket().catch((error: unknown) => {
        this.fault = causeOf(error);
        this.refresh();
      });
      this.pending--;
      this.waiter.noteChange();
    }));
  }

  private async takeRightTicket(): Promise<void> {
    const { name: board, waiter, arrival } = this;
    this.refresh();
    const isOver = (): boolean => this.isClosed || waiter.isOver;
    const isSuited = this.isWanted(this);
    if (isOver() || (this.ticket && isSuited === (this.line !== undefined))) return;
    this.leave();
    const [queue, followers] = [sharedQueueOf(board), new Followers()];
    const serve = (socket: Socket): void => this.serve(socket, followers);
    const kind = isSuited ? 'lab' : 'aside';
    const ticket = await createTicket({ queue, kind, arrival, serve, maxCallers: MAX_CALLERS });
    this.ticket = ticket;
    // Listing also sweeps away what killed waiters have left aside.
    const others = listTickets(queue);
    if (isOver()) return this.leave();
    if (!isSuited) return;
    void this.alertNextWaiter(others);
    const onPublished = (published: Published): void => {
      this.answer = published;
      void this.update();
    };
    this.line = waiter.enter({
      ...{ queue, ticket, followers, vet: vetPlace },
      board: { name: board, reservations: () => this.known.reservations ?? [] },
      tryBoard: (line, signal) => {
        const command = { board, caller: this.turn.caller, arrival: ticket.arrival };
        return probeUntilFree(command, line, signal, onPublished);
      },
      onFault: (error) => this.startOver(causeOf(error)),
    });
  }

  /** The board's admin can connect to this ticket, so nothing asked here reaches beyond the board. */
  private serve(socket: Socket, followers: Followers): void {
    let hasAsked = false;
    onMessage<TicketRequest>(socket, (request) => {
      if (hasAsked) return;
      hasAsked = true;
      if (request.type === 'follow') {
        followers.add(socket, request);
      } else if (request.type === 'review') {
        void this.review().then(() => socket.end());
      } else if (request.type === 'end') {
        // The waiter is kicked from this board, or the board's shell has taken its place over.
        this.isKicked = true;
        this.startOver();
      } else {
        if (request.type === 'advance') this.line?.advance(request);
        if (request.type === 'reconsider') this.line?.reconsider();
        if (request.type === 'describe') sendMessage(socket, this.turn.asWaiter());
        socket.end();
      }
    });
  }
}
