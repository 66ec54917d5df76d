// --retry makes another attempt after a lab fault, and never after a failure of the user's own.
import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf, Failure } from '../../text/failure.ts';
import { isLabFault } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Verdict } from '../verdict/verdict.ts';

const LONGEST_PAUSE_SECONDS = 30;

/** Says why a lab fault is the last word, although attempts are left. */
function withReason(verdict: Verdict): Verdict {
  const { cause, whyNoRetry } = verdict;
  if (!whyNoRetry || !isLabFault(cause?.error)) return verdict;
  const message = `${cause.error.message}; not trying again, since ${whyNoRetry}`;
  return withFailure(verdict, new Failure(message, verdict.status));
}

/** Resolves to the verdict of the last attempt. */
export async function withRetries(
  scope: Scope,
  retries: number,
  attempt: () => Promise<Verdict>,
): Promise<Verdict> {
  for (let done = 0; ; done++) {
    const verdict = await attempt();
    if (done === retries || scope.signal.aborted) return verdict;
    if (!verdict.mayRetry) return withReason(verdict);
    // A server that restarts needs some time, and a glitch next to none.
    const seconds = Math.min(2 ** done, LONGEST_PAUSE_SECONDS);
    const again = `trying again in ${seconds} s (${done + 1} of ${retries})`;
    scope.io.say(`${causeOf(verdict.cause?.error)}; ${again}`);
    await sleep(seconds * 1000, undefined, { signal: scope.signal });
  }
}

export function withFailure(verdict: Verdict, error: Failure): Verdict {
  const { cause } = verdict;
  return { ...verdict, status: error.status, cause: cause && { ...cause, error } };
}

/** Among many boots, a fault that the kernel or its tests have shown counts, whatever ended the boot. */
export function counted(verdict: Verdict): Verdict {
  const { cause, ownFailure } = verdict;
  return isLabFault(cause?.error) && ownFailure ? withFailure(verdict, ownFailure) : verdict;
}
