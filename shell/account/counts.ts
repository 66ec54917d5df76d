// What a board's turns add up to. The history forgets, and Prometheus needs counters.
import { appendFileSync, lstatSync } from 'node:fs';
import { readSharedFile, replaceSharedFile } from './history-copy.ts';
import { statePath } from './home.ts';
import { labOf, sharedFolderOf, ownBoardName } from './membership.ts';

const TIMES_FILE = 'times.json';
const MAX_TIMES_BYTES = 4096;

/** The upper ends of the histogram's buckets, in seconds. */
export const WAIT_BOUNDS = [1, 10, 30, 60, 120, 300, 600, 1800, 3600, Infinity] as const;

export type Counted = 'turns' | 'faults';

export interface Times {
  readonly busySeconds: number;
  readonly waitSeconds: number;
  /** For each of WAIT_BOUNDS, how many waits were no longer than that. */
  readonly waits: readonly number[];
}

function pathOf(board: string, name: string): string {
  return labOf(board) ? `${sharedFolderOf(board)}/${name}` : statePath(name);
}

/** A count is the size of a file, so adding to it is atomic. */
export function countOne(what: Counted): void {
  appendFileSync(pathOf(ownBoardName(), `${what}.count`), '.', { mode: 0o600 });
}

/** For the board itself, or its lab. */
export function readCount(board: string, what: Counted): number {
  try {
    return lstatSync(pathOf(board, `${what}.count`)).size;
  } catch {
    return 0;
  }
}

const amount = (value: unknown): number => (Number.isFinite(value) ? (value as number) : 0);

/** For the board itself, or its lab. */
export function readTimes(board: string): Times {
  let stored: Partial<Times> | null = null;
  try {
    stored = JSON.parse(readSharedFile(pathOf(board, TIMES_FILE), MAX_TIMES_BYTES) ?? '') as Times;
  } catch {
    // Counters may start anew.
  }
  return {
    busySeconds: amount(stored?.busySeconds),
    waitSeconds: amount(stored?.waitSeconds),
    waits: WAIT_BOUNDS.map((_, index) => amount(stored?.waits?.[index])),
  };
}

/** Only the holder of the board's lock calls it, so no change is lost. */
function changeTimes(change: (times: Times) => Partial<Times>): void {
  const times = readTimes(ownBoardName());
  replaceSharedFile(
    pathOf(ownBoardName(), TIMES_FILE),
    JSON.stringify({ ...times, ...change(times) }),
  );
}

/** Lengths come in tenths, and their sums should not grow digits. */
const add = (sum: number, seconds: number): number => Math.round((sum + seconds) * 10) / 10;

export function countWait(seconds: number): void {
  changeTimes(({ waitSeconds, waits }) => ({
    waitSeconds: add(waitSeconds, seconds),
    waits: WAIT_BOUNDS.map((bound, index) => (waits[index] ?? 0) + Number(seconds <= bound)),
  }));
}

export function countBusy(seconds: number): void {
  changeTimes(({ busySeconds }) => ({ busySeconds: add(busySeconds, seconds) }));
}
