// What the runs of a batch learn of a lab's boards, so that each need not find a broken one anew.
import type { Run } from './run.ts';

/** One run's fault may be that run's doing. */
const RUNS_TO_SHUN = 2;
/** Somebody may mend the board. */
const SHUNNED_MS = 300_000;

export class BrokenBoards {
  /** The runs that a board has failed since its last verdict. */
  private readonly faults = new Map<string, { runs: Set<Run>; at: number }>();
  /** The last two runs that each board has had. */
  private readonly visitors = new Map<string, Run[]>();
  /** Each had a board just before that was found broken, which may explain its silence. */
  readonly lastBeforeFault = new Set<Run>();

  noteVisit(board: string, run: Run): void {
    this.visitors.set(board, [run, ...(this.visitors.get(board) ?? []).slice(0, 1)]);
  }

  noteVerdict(board: string): void {
    this.faults.delete(board);
  }

  noteFault(board: string, run: Run): void {
    const runs = this.faults.get(board)?.runs ?? new Set();
    const before = this.visitors.get(board)?.find((visitor) => visitor !== run);
    if (before?.board === board && runs.size === 0) this.lastBeforeFault.add(before);
    this.faults.set(board, { runs: runs.add(run), at: performance.now() });
  }

  shunnedBy(run: Run): string[] {
    return [...this.faults]
      .filter(([, { at }]) => performance.now() - at < SHUNNED_MS)
      .filter(([, { runs }]) => runs.has(run) || runs.size >= RUNS_TO_SHUN)
      .map(([board]) => board);
  }
}
