// What the runs of a batch learn of a lab's boards, so that each need not find a broken one anew.
import type { Run } from './run.ts';

/** One run's fault may be that run's doing. */
const RUNS_TO_SHUN = 2;
/** Somebody may mend the board. */
const SHUNNED_MS = 300_000;

export class BrokenBoards {
  /** The runs that a board has failed since its last verdict. */
  private readonly faults = new Map<string, { runs: Set<Run>; at: number }>();

  noteVerdict(board: string): void {
    this.faults.delete(board);
  }

  noteFault(board: string, run: Run): void {
    const runs = this.faults.get(board)?.runs ?? new Set();
    this.faults.set(board, { runs: runs.add(run), at: performance.now() });
  }

  shunnedBy(run: Run): string[] {
    return [...this.faults]
      .filter(([, { at }]) => performance.now() - at < SHUNNED_MS)
      .filter(([, { runs }]) => runs.has(run) || runs.size >= RUNS_TO_SHUN)
      .map(([board]) => board);
  }
}
