// What is known on the way to the first prompt: how far the reset is, and whether the board is
// saying anything new or only answering our keys.
import { INTERRUPTED } from './signs.ts';

/** A reset command may only queue the power cycle. */
export const LATE_RESET_SECONDS = 6;

export class Approach {
  /** The last line that was no answer to our keys. */
  lastNews?: string;
  private resetDoneAt?: number;
  private hasSpoken = false;
  /** The line on which the board stood when we last pressed a key. */
  private restingLine = '';
  private wasInterrupted = false;

  constructor(readonly isReset: boolean) {}

  get isResetting(): boolean {
    return this.isReset && this.resetDoneAt === undefined;
  }

  /** Since the reset began, the board has done nothing but answer our keys. */
  get seemsUnreset(): boolean {
    return this.isReset && !this.hasSpoken;
  }

  /** A prompt could still be the last user's. */
  get isEarly(): boolean {
    const waitedMs = Date.now() - (this.resetDoneAt ?? Infinity);
    return this.isResetting || (this.seemsUnreset && waitedMs < LATE_RESET_SECONDS * 1000);
  }

  /** The present line is the board's answer to Ctrl-C. */
  get isAnswer(): boolean {
    return this.wasInterrupted;
  }

  noteResetDone(): void {
    this.resetDoneAt = Date.now();
  }

  notePress(gist: string): void {
    this.restingLine = gist === '' ? this.restingLine : gist;
  }

  /** `gist` is the line without the echo of our keys. Returns whether it is news. */
  read(line: string, gist: string, isWhole: boolean): boolean {
    const isInterrupt = INTERRUPTED.test(line);
    const isNews = !this.restingLine.startsWith(gist) && !/<[A-Z]*$|\^$/.test(gist);
    if (isNews) this.lastNews = gist;
    if (isNews && !isInterrupt && !this.wasInterrupted) this.hasSpoken = true;
    if (isWhole && line !== '') this.wasInterrupted = isInterrupt;
    return isNews;
  }
}
