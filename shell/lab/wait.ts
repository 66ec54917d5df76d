// The wait for any board of a lab that suits, or for one board for each member of a job. Such a job
// keeps its ticket at the front of each free board that it can use, until it has them all.
import { processExists } from '../../process/proc.ts';
import { boardsOf } from '../account/membership.ts';
import type { Member } from '../queue/access.ts';
import { FIRST_PLACE } from '../queue/front.ts';
import type { QueueLine } from '../queue/line.ts';
import type { Place } from '../queue/messages.ts';
import { sharedQueueOf } from '../queue/queue-folder.ts';
import { describeReservation, reservationInForce } from '../queue/reservations.ts';
import type { Share } from '../queue/share.ts';
import { listTickets } from '../queue/tickets.ts';
import type { Turn } from '../queue/turn.ts';
import { Waiter } from '../queue/waiter.ts';
import { type BoardFilter, noBoardsFailure, suits } from './filter.ts';
import type { GivenBoard } from './job.ts';
import { LabBoard } from './lab-board.ts';
import { matchBoards } from './matching.ts';

/** Leaving this many queues wakes so many shells that the board's own gets a head start. */
const MANY_BOARDS = 20;
const HEAD_START_MS = 200;

export interface LabWaitOptions {
  readonly lab: string;
  readonly turn: Turn;
  readonly member: Member;
  readonly share: Share;
  readonly arrival: string;
  /** One for each board that is needed. */
  readonly filters: readonly BoardFilter[];
  readonly onPlace: (place: Place) => void;
}

export class LabWait {
  private readonly boards = new Map<string, LabBoard>();
  private readonly waiter: Waiter;
  /** The free boards that a job keeps. */
  private kept: LabBoard[] = [];
  /** Those that it has kept while it waited. An admin's flock may have taken them meanwhile. */
  private readonly stale = new Set<LabBoard>();

  constructor(private readonly options: LabWaitOptions) {
    const { turn, share, onPlace } = options;
    const { caller, presence } = turn;
    this.waiter = new Waiter({ onPlace, presence, share, user: caller.name, lab: this });
  }

  /** Resolves to a board for each filter. Our tickets there stay, until the boards' shells take over. */
  async gather(): Promise<GivenBoard[]> {
    this.reviewBoards().catch((error: unknown) => this.waiter.fail(error));
    const lines = await this.waiter.served;
    const others = [...this.boards.values()].filter(({ line }) => !line || !lines.includes(line));
    const leave = (): void => others.forEach((board) => board.close());
    if (others.length < MANY_BOARDS) leave();
    else setTimeout(leave, HEAD_START_MS);
    return lines.map(({ options }) => ({
      board: options.board.name,
      arrival: options.ticket.arrival,
    }));
  }

  /** Takes in the boards that have joined the lab, and drops those that have left. */
  async reviewBoards(): Promise<void> {
    if (this.waiter.isOver) return;
    const { lab, turn, arrival } = this.options;
    const names = boardsOf(lab);
    for (const board of this.boards.values()) {
      if (names.includes(board.name)) continue;
      board.close();
      this.boards.delete(board.name);
    }
    const joined = names
      .filter((name) => !this.boards.has(name))
      .map((name) => new LabBoard(name, this.waiter, turn, arrival, (board) => this.wants(board)));
    for (const board of joined) this.boards.set(board.name, board);
    await Promise.all(joined.map((board) => board.review()));
    this.waiter.noteChange();
  }

  /** Gives up our ticket at this board, or else at all of them. */
  close(name?: string): void {
    if (name === undefined) this.boards.forEach((board) => board.close());
    else this.boards.get(name)?.close();
  }

  isLooking(): boolean {
    return [...this.boards.values()].some((board) => board.isLooking);
  }

  choose(lines: readonly QueueLine[]): QueueLine[] {
    const free = [...this.boards.values()].filter(
      (board) => board.line && lines.includes(board.line) && this.mayTake(board),
    );
    const chosen = this.match([
      ...new Set([...this.kept.filter((one) => free.includes(one)), ...free]),
    ]);
    const { length } = this.options.filters;
    const isReady =
      length === 1 || (this.keep(chosen) && chosen.length === length && this.claim(chosen));
    return isReady ? chosen.flatMap(({ line }) => line ?? []) : [];
  }

  /** What a board has published may be older than an edit. One in use publishes after each turn. */
  lookFurther(): void {
    const { filters, member } = this.options;
    const boards = [...this.boards.values()];
    const isLastHope = this.match(boards).length < filters.length && !this.isLooking();
    for (const board of boards) {
      const isSkipped = filters.every(({ skip }) => skip.includes(board.name));
      if (board.wasAsked || board.isLooking || isSkipped) continue;
      if (isLastHope || (!board.line && !this.isInUse(board))) void board.ask();
    }
    if (this.isLooking()) return;
    if (isLastHope) {
      const candidates = boards.map(({ known }) => known);
      throw noBoardsFailure(candidates, filters, member);
    }
    const isAtRest = boards.every(({ line }) => !line || ['behind', 'free'].includes(line.state));
    if (isAtRest) for (const board of this.kept) this.stale.add(board);
  }

  private isInUse({ name }: LabBoard): boolean {
    const [first] = listTickets(sharedQueueOf(name));
    return first !== undefined && processExists(first.pid);
  }

  /** As many of these as can be used together, in the order of the filters. */
  private match(boards: readonly LabBoard[]): LabBoard[] {
    const { filters, member } = this.options;
    const given = matchBoards(boards, filters, ({ known }, filter) => suits(known, filter, member));
    return given.filter((board) => board !== undefined);
  }

  /** A board that adds nothing to those that we keep is left to others. */
  private wants(board: LabBoard): boolean {
    return this.match([...this.kept.filter((other) => other !== board), board]).includes(board);
  }

  /** The board may have changed, or left the lab, without our hearing of it. */
  private mayTake(board: LabBoard): boolean {
    board.refresh();
    if (!boardsOf(this.options.lab).includes(board.name)) void this.reviewBoards();
    else if (this.match([board]).length > 0) return true;
    else board.startOver();
    return false;
  }

  /** Keeps these for a job. Returns false if it keeps none, since reservations leave too few. */
  private keep(free: LabBoard[]): boolean {
    const { share } = this.options;
    const boards = [...this.boards.values()];
    const pause = this.findPause(boards);
    const kept = pause ? [] : free;
    const isGathering = share.isGathering || kept.length > 0;
    if (share.enterState(pause ? 'paused' : isGathering ? 'gathering' : 'waiting', pause)) {
      for (const { line } of boards) line?.alertFront();
      this.waiter.noteChange();
    }
    const isSame = kept.length === this.kept.length && kept.every((one) => this.kept.includes(one));
    if (isSame) return !pause;
    this.kept = kept;
    for (const board of kept) board.showKept();
    for (const board of boards) void board.update();
    return !pause;
  }

  private findPause(boards: readonly LabBoard[]): string | undefined {
    const { filters, member } = this.options;
    const reserved = new Map<LabBoard, string>();
    for (const board of boards) {
      const reservation = reservationInForce(board.known.reservations ?? []);
      if (!reservation || member.names.includes(reservation.owner)) continue;
      if (this.match([board]).length === 0) continue;
      reserved.set(board, `${board.name} is reserved ${describeReservation(reservation)}`);
    }
    if (reserved.size === 0) return undefined;
    const isShort =
      this.match(boards.filter((board) => !reserved.has(board))).length < filters.length;
    return isShort ? [...reserved.values()][0] : undefined;
  }

  /**
   * Moves our tickets to where nobody can step in front. The move comes before the look, so of two
   * jobs that both think a board is theirs, at least one sees the other and starts over.
   */
  private claim(boards: readonly LabBoard[]): boolean {
    const stale = boards.filter((board) => this.stale.delete(board));
    for (const { line } of stale) line?.start();
    if (stale.length > 0) return false;
    for (const { line } of boards) line?.moveTo(FIRST_PLACE);
    const isAlone = ({ line }: LabBoard): boolean =>
      line?.tickets().every(({ arrival, pid }) => arrival > FIRST_PLACE || pid === process.pid) ??
      false;
    const isOurs = boards.every(isAlone);
    for (const board of boards) {
      if (isOurs) void board.alertNextWaiter();
      else board.startOver();
    }
    return isOurs;
  }
}
