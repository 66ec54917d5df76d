// --wait. The time counts from the start, but only a real queue ends the run: `--wait=0` takes a
// free board, however slow the login.
import { startTimer } from '../../../process/deadline.ts';
import { phase } from '../../../text/debug.ts';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';

/** Even --wait=0 waits this long, so that the server can name the holder. */
const SHORTEST_WAIT_MS = 50;

export class WaitExpired extends Failure {}

export class WaitLimit {
  private deadline: number;
  private pausedAt?: number;

  constructor(
    private readonly boards: readonly string[],
    private readonly seconds: number = Infinity,
  ) {
    this.deadline = performance.now() + seconds * 1000;
  }

  /**
   * Resolves as `granted` does, unless the time runs out after `queued` has resolved. It does not
   * if `hasBoard` then says that we only wait for our own board's restore.
   */
  bound<T>(
    queued: Promise<void>,
    granted: Promise<T>,
    hasBoard = (): boolean => false,
  ): Promise<T> {
    const waiting = this.wait(queued, granted, hasBoard);
    // The caller awaits it later, unless something else has failed by then.
    waiting.catch(() => {});
    return waiting;
  }

  private async wait<T>(
    queued: Promise<void>,
    granted: Promise<T>,
    hasBoard: () => boolean,
  ): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    let isOver = false;
    const expired = new Promise<never>((_, reject) => {
      const message = `${this.boards.join()}: no board was free within ${this.seconds} s (--wait)`;
      const expire = (): void => {
        if (!hasBoard()) reject(new WaitExpired(message, ExitStatus.noBoard));
      };
      void queued.then(() => {
        const left = Math.max(SHORTEST_WAIT_MS, this.deadline - performance.now());
        if (!isOver) timer = startTimer(left, expire);
      });
    });
    try {
      return await phase('queue', () => Promise.race([granted, expired]));
    } finally {
      isOver = true;
      clearTimeout(timer);
      this.pausedAt = performance.now();
    }
  }

  /** Call it before waiting for another board: the time on the last one was no wait. */
  resume(): void {
    this.deadline += performance.now() - (this.pausedAt ?? performance.now());
    this.pausedAt = undefined;
  }
}
