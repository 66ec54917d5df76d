// --retry: another attempt after a lab fault, and never after a verdict.
import { setTimeout as sleep } from 'node:timers/promises';
import { inCleanupScope } from '../ground/cleanup.ts';
import { isLabFault } from '../ground/exit-status.ts';
import { say } from '../ground/messages.ts';
import type { Job } from './job.ts';

const LONGEST_PAUSE_SECONDS = 30;

export async function withRetries<T>(
  { settings, journal }: Job,
  attempt: () => Promise<T>,
): Promise<T> {
  const retries = Number(settings.options.retry ?? 0);
  for (let done = 0; done < retries; done++) {
    try {
      return await inCleanupScope(attempt);
    } catch (error) {
      if (!isLabFault(error)) throw error;
      // A server that restarts needs some time, and a glitch next to none.
      const seconds = Math.min(2 ** done, LONGEST_PAUSE_SECONDS);
      say(`${error.message}; trying again in ${seconds} s (${done + 1} of ${retries})`);
      await sleep(seconds * 1000);
      journal.beginAttempt();
    }
  }
  return attempt();
}
