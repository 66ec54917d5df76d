// A waiter's place where the tickets' order is not the order of service. It is worked out by the
// rule, which costs more than hearing it from the ticket ahead, so the far back does it less often.
import { LAG_MS_PER_PLACE } from './followers.ts';
import type { QueueLine } from './line.ts';
import type { Share } from './share.ts';
import type { Ticket } from './tickets.ts';

/** A lab's shortest queues are looked at until they add up to this. */
const MAX_TICKETS = 500;

export class RankedPlace {
  private position?: number;
  private timer?: NodeJS.Timeout;
  private lines: readonly QueueLine[] = [];
  private isJustRanked = false;
  /** Those who came before us, and stand behind. No ticket tells them of us. */
  private passed: Ticket[] = [];

  constructor(
    private readonly share: Share,
    private readonly onChange: () => void,
  ) {}

  /**
   * The best place as last worked out, or undefined where the tickets' order holds. If a fresh one
   * differs, `onChange` is called.
   */
  among(shortestFirst: readonly QueueLine[]): number | undefined {
    const boards = shortestFirst.map(({ options }) => options.board);
    if (this.position === undefined && !this.share.mayReorder(boards)) return undefined;
    this.lines = shortestFirst;
    if (this.position === undefined) {
      this.position = this.rank();
      void this.share.tell(this.passed);
    } else if (!this.isJustRanked) {
      this.timer ??= setTimeout(() => this.refresh(), this.position * LAG_MS_PER_PLACE);
    }
    this.isJustRanked = false;
    return this.position;
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** Call it as we give up. Those whom we had passed move up. */
  leave(): Promise<void> {
    this.share.close();
    return this.share.tell(this.passed);
  }

  private refresh(): void {
    const before = this.position;
    this.timer = undefined;
    this.position = this.rank();
    this.isJustRanked = this.position !== before;
    if (this.isJustRanked) this.onChange();
  }

  private rank(): number {
    const positions: number[] = [];
    let looked = 0;
    this.passed = [];
    this.share.look();
    for (const line of this.lines) {
      const tickets = line.tickets();
      // A holder has no note of its own if it came through the lab, or is an older shell.
      const waiting = tickets.filter(({ pid }) => pid !== line.place?.holder.pid);
      const { all } = this.share.rank(waiting, line.options.board);
      const index = all.findIndex(({ pid }) => pid === process.pid);
      positions.push(index < 0 ? (line.place?.position ?? 1) : index + 1);
      this.passed.push(
        ...all.slice(index + 1).filter(({ arrival }) => arrival < line.options.ticket.arrival),
      );
      if ((looked += tickets.length) >= MAX_TICKETS) break;
    }
    return Math.min(...positions);
  }
}
