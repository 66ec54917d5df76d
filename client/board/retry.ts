// --retry makes another attempt after a lab fault, and never after a verdict.
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { isLabFault } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';

const LONGEST_PAUSE_SECONDS = 30;

/** A lab fault after a failure, which another attempt would erase. */
class FinalFault extends Failure {}

/** What an attempt throws for `error`, if the board has shown a failure of its own before that. */
export function afterFailure(error: unknown, seen: string | undefined, retries: number): unknown {
  if (!isLabFault(error) || !seen || retries === 0) return error;
  const message = `${error.message}; not trying again after "${excerpt(seen)}"`;
  return new FinalFault(message, error.status);
}

export async function withRetries<T>(
  scope: Scope,
  retries: number,
  attempt: (isRetry: boolean) => Promise<T>,
): Promise<T> {
  for (let done = 0; ; done++) {
    try {
      return await attempt(done > 0);
    } catch (error) {
      if (error instanceof FinalFault) throw error;
      if (done === retries || !isLabFault(error) || scope.signal.aborted) throw error;
      // A server that restarts needs some time, and a glitch next to none.
      const seconds = Math.min(2 ** done, LONGEST_PAUSE_SECONDS);
      scope.io.say(`${error.message}; trying again in ${seconds} s (${done + 1} of ${retries})`);
      await sleep(seconds * 1000, undefined, { signal: scope.signal });
    }
  }
}
