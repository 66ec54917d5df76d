// One waiter's part in the sharing of boards: its note, what the rule says of it, and the events
// that may change that.
import { EventEmitter } from 'node:events';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { startTimer } from '../../process/deadline.ts';
import { maxBoardsFor, readLabSettings } from './lab-settings.ts';
import { closingOf, onMessage, type TicketRequest } from './messages.ts';
import { obstacleOf, type Standing, type WaiterState } from './order.ts';
import { listenInQueue, type QueueSocket } from './own-ticket.ts';
import { describeReservation, reservationInForce, untilNextChange } from './reservations.ts';
import {
  type BoardTerms,
  isWaiting,
  liveNotesAmong,
  offerOf,
  rankTickets,
  standingOf,
} from './standing.ts';
import { callTicket, type Ticket } from './tickets.ts';
import * as notes from './turn-notes.ts';

export interface ShareOptions {
  readonly arrival: string;
  /** The user, and each of their groups as @NAME. */
  readonly names: readonly string[];
  /** A lone board's own setting. */
  readonly isFair?: boolean;
  readonly boards?: number;
  readonly state?: WaiterState;
  /** max_boards does not apply. */
  readonly isUnlimited?: boolean;
}

interface View {
  readonly notes: readonly notes.TurnNote[];
  readonly standing: Standing;
}

export class Share extends EventEmitter<{ change: [] }> {
  private facts: notes.TurnFacts;
  private socket?: QueueSocket;
  private view?: View;
  /** Why a job is paused. */
  private pause?: string;
  /** The notes whose change we wait for. */
  private readonly watched = new Set<string>();
  private readonly dead = new Set<string>();
  private alarm?: { readonly at: number; readonly timer: NodeJS.Timeout };

  private constructor(private readonly options: ShareOptions) {
    super();
    const { arrival, names, boards = 1, state = 'waiting' } = options;
    this.facts = {
      arrival,
      boards,
      state,
      pid: process.pid,
      names: names.map(notes.digestOf),
      maxBoards: this.maxBoards,
      board: '',
      from: 0,
      until: 0,
    };
  }

  static async create(options: ShareOptions): Promise<Share> {
    const share = new Share(options);
    const serve = (socket: Socket): void =>
      onMessage<TicketRequest>(socket, ({ type }) => {
        if (type !== 'review') return;
        share.review();
        socket.end();
      });
    const name = (): string => notes.nameOfNote(share.facts);
    // Without a note, others take us for an older shell, and we are served by arrival.
    share.socket = await listenInQueue(notes.notesQueue, name, serve).catch(() => undefined);
    return share;
  }

  get maxBoards(): number {
    const { names, isUnlimited } = this.options;
    return isUnlimited ? Infinity : maxBoardsFor(names.slice(1).map((name) => name.slice(1)));
  }

  get isFair(): boolean {
    return readLabSettings()?.isFair ?? this.options.isFair ?? false;
  }

  get isGathering(): boolean {
    return this.facts.state === 'gathering';
  }

  /** Something that the rule asks for may have changed. */
  review(): void {
    if (isWaiting(this.facts)) this.update({ maxBoards: this.maxBoards });
    this.view = undefined;
    this.emit('change');
  }

  /** For a job that needs several boards. Returns whether that is news. */
  enterState(state: WaiterState, pause?: string): boolean {
    const isNews = state !== this.facts.state;
    this.pause = pause;
    this.update({ state });
    return isNews;
  }

  /** Whether the rule may serve these boards' waiters in another order than that of arrival. */
  mayReorder(boards: readonly BoardTerms[]): boolean {
    const hasLimits = Object.keys(readLabSettings()?.maxBoards ?? {}).length > 0;
    return (
      this.isFair || hasLimits || boards.some((board) => reservationInForce(board.reservations()))
    );
  }

  /** Whether the board is reserved for us right now. */
  owns({ reservations }: BoardTerms): boolean {
    const owner = reservationInForce(reservations())?.owner;
    return owner !== undefined && this.facts.names.includes(notes.digestOf(owner));
  }

  /** Why we may not take this board now, in words for the caller. A `change` follows its end. */
  obstacleAt(board: BoardTerms): string | undefined {
    const reservations = board.reservations();
    this.wakeIn(untilNextChange(reservations));
    const own = this.facts;
    const { maxBoards, names, arrival } = own;
    if (!isWaiting(own) || (maxBoards === Infinity && !this.pause && reservations.length === 0))
      return;
    const view = this.view ?? this.look();
    const offer = offerOf({ ...board, reservations: () => reservations });
    const obstacle = obstacleOf(own, offer, view.standing);
    if (obstacle === 'max_boards') {
      for (const note of view.notes) {
        const isEarlierJob = note.boards > 1 && note.arrival < arrival;
        const isInTheWay = note.state === 'holding' || isEarlierJob;
        if (isInTheWay && note.names[0] === names[0]) this.watch(note);
      }
      const boards = maxBoards === 1 ? 'one board' : `${maxBoards} boards`;
      return `you may hold ${boards} at a time (max_boards), and your other jobs come first`;
    }
    const reservation = obstacle === 'reserved' && reservationInForce(reservations);
    if (reservation) return `${board.name} is reserved ${describeReservation(reservation)}`;
    return obstacle && this.pause;
  }

  /** The waiters among these tickets who may take the board, the next one first, and then the rest. */
  rank(tickets: readonly Ticket[], board: BoardTerms): { able: Ticket[]; all: Ticket[] } {
    const [view, offer] = [this.view ?? this.look(), offerOf(board)];
    const liveNotes = liveNotesAmong([...view.notes, this.facts]);
    const ranked = rankTickets(tickets, offer, liveNotes, view.standing);
    const able = ranked.filter(
      (waiter) => waiter.state === 'unknown' || !obstacleOf(waiter, offer, view.standing),
    );
    return { able: able.map(({ ticket }) => ticket), all: ranked.map(({ ticket }) => ticket) };
  }

  /** Reads the notes afresh. Otherwise they are read again only after a `change`. */
  look(): View {
    const others = notes
      .listNotes()
      .filter(
        ({ pid, state, name }) =>
          (pid !== process.pid || state === 'ended') && !this.dead.has(name),
      );
    return (this.view = { notes: others, standing: standingOf(others, this.isFair) });
  }

  /**
   * Notes that the boards are ours. Returns false if that would exceed max_boards. The note comes
   * before the count, so of two shells that do this at once, at least one sees the other.
   */
  take(boards: readonly string[]): boolean {
    const before = this.facts;
    const digests = boards.map(notes.digestOf);
    this.update({ state: 'holding', board: digests[0] ?? '', from: Date.now() });
    if (before.maxBoards === Infinity) return true;
    const { notes: others, standing } = this.look();
    const held = standing.held.filter(
      ({ user, board }) => user === before.names[0] && !digests.includes(board),
    );
    if (held.reduce((sum, turn) => sum + turn.boards, boards.length) > before.maxBoards) {
      this.update(before);
      return false;
    }
    void notes.reviewNotes(others.filter(({ names }) => names[0] === before.names[0]));
    return true;
  }

  /** The job's other boards have notes of their own now. */
  keepOneBoard(): void {
    this.update({ boards: 1 });
  }

  /** Has these waiters look at their places again. */
  tell(tickets: readonly Ticket[]): Promise<void> {
    const pids = new Set(tickets.map(({ pid }) => pid));
    return notes.reviewNotes(
      pids.size > 0 ? this.look().notes.filter(({ pid }) => pids.has(pid)) : [],
    );
  }

  /** Call it when the wait or the turn is over. */
  close(): void {
    const { socket, facts } = this;
    this.socket = undefined;
    if (socket && facts.state === 'holding' && this.isFair) notes.noteEnded(socket.path, facts);
    socket?.discard();
  }

  private update(changes: Partial<notes.TurnFacts>): void {
    const before = notes.nameOfNote(this.facts);
    const name = notes.nameOfNote((this.facts = { ...this.facts, ...changes }));
    if (name === before) return;
    try {
      this.socket?.rename(name);
      this.socket?.hangUp();
    } catch {
      // No note is better than a false one.
      this.socket?.discard();
      this.socket = undefined;
    }
  }

  /** A note hangs up when it changes, and the kernel does so when its shell dies. */
  private watch(note: notes.TurnNote): void {
    if (this.watched.has(note.name)) return;
    this.watched.add(note.name);
    const changed = callTicket(note, { type: 'ping' }).then(async (socket) => {
      if (socket) await closingOf(socket.resume());
      // Its PID is another process's by now, and the note is not ours to remove.
      else if (existsSync(note.path)) this.dead.add(note.name);
    });
    void changed.finally(() => {
      this.watched.delete(note.name);
      this.review();
    });
  }

  private wakeIn(milliseconds: number): void {
    const at = Date.now() + milliseconds;
    if (milliseconds === Infinity || (this.alarm && this.alarm.at <= at + 1)) return;
    clearTimeout(this.alarm?.timer);
    const timer = startTimer(milliseconds, () => {
      this.alarm = undefined;
      this.review();
    });
    this.alarm = { at, timer };
  }
}
