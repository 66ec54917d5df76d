// Time limits, and the clock by which they count. It stands still while a debugger holds a guest.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

let holders = 0;
let stoppedAt = 0;
let lostMs = 0;
/** Those that came due while the clock stood. */
const overdue = new Set<NodeJS.Timeout>();
const followers = new Set<(isRunning: boolean) => void>();

/** Like performance.now(), less the time for which the clock has stood. */
export function now(): number {
  return (holders > 0 ? stoppedAt : performance.now()) - lostMs;
}

/** Returns a function that lets the clock go on. Call that once. */
export function stopClock(): () => void {
  if (holders++ === 0) {
    stoppedAt = performance.now();
    for (const note of followers) note(false);
  }
  return () => {
    if (--holders > 0) return;
    lostMs += performance.now() - stoppedAt;
    for (const timer of overdue) timer.refresh();
    overdue.clear();
    for (const note of followers) note(true);
  };
}

/** Returns a function that stops and starts the clock. It runs after `signal`, since closing has limits too. */
export function clockSwitch(signal: AbortSignal): (isRunning: boolean) => void {
  let resume: (() => void) | undefined;
  const setRunning = (isRunning: boolean): void => {
    resume?.();
    resume = isRunning || signal.aborted ? undefined : stopClock();
  };
  signal.addEventListener('abort', () => setRunning(true));
  return setRunning;
}

/** Tells of a clock that stands now, and of each change. Returns a function that ends this. */
export function followClock(note: (isRunning: boolean) => void): () => void {
  if (holders > 0) note(false);
  followers.add(note);
  return () => followers.delete(note);
}

/**
 * A setTimeout that does not fire at once for a delay too long for Node, or for Infinity. If the
 * clock has stood meanwhile, it waits for the delay once more.
 */
export function startTimer(milliseconds: number, callback: () => void): NodeJS.Timeout {
  const dueAt = now() + milliseconds;
  const lostBefore = lostMs;
  const noteDue = (): void => {
    if (holders > 0) overdue.add(timer);
    else if (lostMs > lostBefore && now() < dueAt) timer.refresh();
    else callback();
  };
  const timer = setTimeout(noteDue, Math.max(0, Math.min(milliseconds, LONGEST_TIMER_MS)));
  return timer;
}

/** Resolves as `work` does, or to undefined once the time is up. */
export async function within<T>(milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  if (milliseconds === Infinity) return work;
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise<undefined>((resolve) => {
    timer = startTimer(milliseconds, () => resolve(undefined));
  });
  try {
    return await Promise.race([work, timeUp]);
  } finally {
    clearTimeout(timer);
  }
}
