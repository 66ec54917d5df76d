// Whatever the client opens registers here how to close it. main.ts runs this on exit, error
// and signal; against SIGKILL, see process/watchdog.ts.
import { discardDrafts } from '../../files/replace-file.ts';
import { causeOf } from '../../text/failure.ts';
import { warn } from './messages.ts';

const steps: (() => unknown)[] = [];
/** Steps never run side by side: a signal may come while a scope is being closed. */
let running: Promise<void> = Promise.resolve();
let isEnding = false;

export function onCleanup(step: () => unknown): void {
  steps.push(step);
}

function runStepsDownTo(count: number): Promise<void> {
  return (running = running.then(async () => {
    while (steps.length > count) {
      try {
        await steps.pop()?.();
      } catch (error) {
        warn(`could not clean up: ${causeOf(error)}`);
      }
    }
  }));
}

/** Closes what `work` has opened as soon as it ends, so that it can be done again. */
export async function inCleanupScope<T>(work: () => Promise<T>): Promise<T> {
  const count = steps.length;
  try {
    return await work();
  } finally {
    await runStepsDownTo(count);
    // Cleaning up breaks the work, and its caller must not answer that by trying again.
    if (isEnding) await new Promise(() => {});
  }
}

/** Runs each step once, the latest first. */
export function cleanUp(): Promise<void> {
  isEnding = true;
  steps.unshift(discardDrafts);
  return runStepsDownTo(0);
}
