// The wait for any board of a lab that suits.
import { processExists } from '../../process/proc.ts';
import { boardsOf } from '../account/membership.ts';
import type { QueueLine } from '../queue/line.ts';
import type { Place } from '../queue/messages.ts';
import { sharedQueueOf } from '../queue/queue-folder.ts';
import { listTickets } from '../queue/tickets.ts';
import type { Turn } from '../queue/turn.ts';
import { Waiter } from '../queue/waiter.ts';
import { noBoardFailure, suits, type BoardFilter } from './filter.ts';
import { LabBoard } from './lab-board.ts';

export class LabWait {
  private readonly boards = new Map<string, LabBoard>();
  private readonly waiter: Waiter;

  constructor(
    private readonly lab: string,
    private readonly turn: Turn,
    private readonly filter: BoardFilter,
    { arrival, onPlace }: { arrival: string; onPlace: (place: Place) => void },
  ) {
    const { caller, presence } = turn;
    this.waiter = new Waiter({ arrival, onPlace, presence, user: caller.name, lab: this });
  }

  /** Resolves to a free board. Our ticket there stays, until the board's shell takes it over. */
  async firstFree(): Promise<string> {
    this.reviewBoards().catch((error: unknown) => this.waiter.fail(error));
    const winner = this.boardOf(await this.waiter.served);
    for (const board of this.boards.values()) if (board !== winner) board.close();
    return winner?.name ?? '';
  }

  /** Takes in the boards that have joined the lab, and drops those that have left. */
  async reviewBoards(): Promise<void> {
    if (this.waiter.isOver) return;
    const names = boardsOf(this.lab);
    for (const board of this.boards.values()) {
      if (names.includes(board.name)) continue;
      board.close();
      this.boards.delete(board.name);
    }
    const joined = names
      .filter((name) => !this.boards.has(name))
      .map((name) => new LabBoard(name, this.waiter, this.turn, this.filter));
    for (const board of joined) this.boards.set(board.name, board);
    await Promise.all(joined.map((board) => board.review()));
    this.waiter.noteChange();
  }

  close(): void {
    for (const board of this.boards.values()) board.close();
  }

  isLooking(): boolean {
    return [...this.boards.values()].some((board) => board.isLooking);
  }

  /** The board may have changed, or left the lab, without our hearing of it. */
  mayTake(line: QueueLine): boolean {
    const board = this.boardOf(line);
    if (!board || !boardsOf(this.lab).includes(board.name)) void this.reviewBoards();
    else if (suits(board.candidate, this.filter)) return true;
    else board.startOver();
    return false;
  }

  /** What a board has published may be older than an edit. One in use publishes after each turn. */
  lookFurther(): void {
    const boards = [...this.boards.values()];
    const aside = boards.filter(({ line, isLooking }) => !line && !isLooking);
    const isLastHope = aside.length === boards.length;
    for (const board of aside) {
      if (board.wasAsked || this.filter.skip.includes(board.name)) continue;
      const [first] = listTickets(sharedQueueOf(board.name));
      if (isLastHope || !first || !processExists(first.pid)) void board.ask();
    }
    if (!isLastHope || this.isLooking()) return;
    throw noBoardFailure(
      boards.map(({ candidate }) => candidate),
      this.filter,
    );
  }

  private boardOf(line: QueueLine): LabBoard | undefined {
    return [...this.boards.values()].find((board) => board.line === line);
  }
}
