// The expect engine. It knows neither where bytes come from nor what they mean.
import { startTimer } from '../../process/deadline.ts';
import type { Matcher } from './matcher.ts';
import type { Match } from './rule.ts';

/** How far back a match may begin in text that has been searched already. */
export const LOOK_BACK_BYTES = 16 << 10;
/** Text that nobody has searched yet, as during an upload, is kept up to this. */
const UNSEARCHED_BYTES = 1 << 20;

export interface Found<T> extends Match {
  readonly value: T;
}

export interface Patience {
  readonly timeoutMs?: number;
}

export type Outcome<T> = Found<T> | 'timeout' | 'closed' | 'interrupted';

/** At most the last `bytes` of `text`. */
export function lastPart(text: string, bytes: number): string {
  if (text.length <= bytes) return text;
  // `^` matches where the text begins, so the cut goes at the start of a line if one is near.
  const lineStart = text.indexOf('\n', text.length - bytes) + 1;
  const isNear = lineStart > 0 && text.length - lineStart >= bytes / 2;
  return text.slice(isNear ? lineStart : -bytes);
}

export class Expecter {
  /** What has come since the last match. */
  unread = '';
  private isClosed = false;
  private waiter?: { search(): void; settle(outcome: 'interrupted'): void };

  feed(bytes: string): void {
    this.unread += bytes;
    if (this.waiter) this.waiter.search();
    else if (this.unread.length > 2 * UNSEARCHED_BYTES)
      this.unread = lastPart(this.unread, UNSEARCHED_BYTES);
  }

  close(): void {
    this.isClosed = true;
    this.waiter?.search();
  }

  /** Ends the wait in progress, if there is one. */
  interrupt(): void {
    this.waiter?.settle('interrupted');
  }

  /** Consumes the text up to the end of the match. One wait at a time. */
  expect<T>(matcher: Matcher<T>, { timeoutMs }: Patience = {}): Promise<Outcome<T>> {
    return new Promise((resolve) => {
      const settle = (outcome: Outcome<T>): void => {
        clearTimeout(timeout);
        this.waiter = undefined;
        resolve(outcome);
      };
      const timeout =
        timeoutMs === undefined ? undefined : startTimer(timeoutMs, () => settle('timeout'));
      const search = (): void => {
        const found = this.take(matcher);
        if (found || this.isClosed) return settle(found ?? 'closed');
        this.unread = lastPart(this.unread, LOOK_BACK_BYTES);
      };
      this.waiter = { search, settle };
      search();
    });
  }

  private take<T>(matcher: Matcher<T>): Found<T> | undefined {
    const text = this.unread;
    const hit = matcher(text);
    if (!hit) return undefined;
    const { start, end, groups, value } = hit;
    this.unread = text.slice(end);
    return {
      before: text.slice(0, start),
      text: text.slice(start, end),
      after: this.unread,
      groups,
      value,
    };
  }
}
