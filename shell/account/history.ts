// Who held the board and what admins did: one JSON object a line, and the same in syslog.
import {
  closeSync,
  fstatSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  statSync,
  writeSync,
} from 'node:fs';
import { spawnSync } from '../../process/spawn.ts';
import type { Caller } from './caller.ts';
import { countBusy, countOne, countWait } from './counts.ts';
import { isSharedFolderReadOnly, readSharedFile, updateCopies } from './history-copy.ts';
import { makePrivateFolder, statePath } from './home.ts';
import { sharedFolderOf } from './membership.ts';
import { syslog } from './syslog.ts';

const CURRENT_FILE = 'history.jsonl';
const OLDER_FILE = 'history.1.jsonl';
const FILES = [OLDER_FILE, CURRENT_FILE];
const ROTATE_AT_BYTES = 8 << 20;

export interface Happening {
  /** `hold`, `release`, `fault`, `give-up`, or the name of an admin's command. */
  readonly action: string;
  readonly detail?: string;
  /** The run's --label, for `hold` and `give-up`. */
  readonly label?: string;
  /** Seconds in the queue, for the same two. */
  readonly waited?: number;
  /** For `hold`: which of a job's boards this is, from 0, if a lab gave them all at once. */
  readonly jobIndex?: number;
  /** Seconds on the board, for `release`. */
  readonly held?: number;
  /** The client's exit status, for `release`. */
  readonly status?: number;
}

export interface HistoryEntry extends Happening {
  readonly time: string;
  readonly user: string;
  readonly from: string;
}

/** To the tenth, as the history keeps lengths. */
export function secondsSince(time: Date): number {
  return Math.round((Date.now() - time.getTime()) / 100) / 10;
}

export function describeHappening({ detail, label, waited, held, status }: Happening): string {
  const wait = waited === undefined ? '' : `waited ${waited} s`;
  const hold = held === undefined ? '' : `held ${held} s`;
  const exit = status === undefined ? '' : `status ${status}`;
  return [detail, label, wait, hold, exit].filter(Boolean).join(', ');
}

/** Of all the shells that have found this file full, only one may replace the older one. */
function rotate(file: number): void {
  const lock = spawnSync('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'ignore', file] });
  const path = statePath(CURRENT_FILE);
  const isCurrent = statSync(path, { throwIfNoEntry: false })?.ino === fstatSync(file).ino;
  if (lock.status === 0 && isCurrent) renameSync(path, statePath(OLDER_FILE));
}

function append(line: string): void {
  makePrivateFolder(statePath());
  const file = openSync(statePath(CURRENT_FILE), 'a+', 0o600);
  try {
    const { size } = fstatSync(file);
    // A full disk may have cut the last line short; do not lose this one to it.
    const lastByte = Buffer.from('\n');
    if (size > 0) readSync(file, lastByte, 0, 1, size - 1);
    writeSync(file, `${lastByte.includes('\n') ? '' : '\n'}${line}\n`);
    if (size >= ROTATE_AT_BYTES) rotate(file);
  } finally {
    closeSync(file);
  }
}

/** Brings the copy that our lab reads up to date. */
export function shareHistory(): void {
  updateCopies(FILES);
}

export function recordHistory(caller: Caller, happening: Happening, at: Date = new Date()): void {
  const time = at.toISOString();
  try {
    append(JSON.stringify({ time, user: caller.name, from: caller.from, ...happening }));
    if (happening.action === 'hold') countOne('turns');
    if (happening.action === 'fault') countOne('faults');
    if (happening.action === 'hold') countWait(happening.waited ?? 0);
    if (happening.action === 'release') countBusy(happening.held ?? 0);
  } catch {
    // The board stays usable on a full or read-only disk, and syslog still gets the entry.
  }
  shareHistory();
  syslog(caller, `${happening.action} ${describeHappening(happening)}`.trim());
}

const isText = (value: unknown): boolean => typeof value === 'string';

export function isEntry(value: unknown): value is HistoryEntry {
  const { time, user, from, action } = Object(value) as HistoryEntry;
  return isText(time) && isText(user) && isText(from) && isText(action);
}

function parseEntry(line: string): HistoryEntry | undefined {
  try {
    const entry: unknown = JSON.parse(line);
    return isEntry(entry) ? entry : undefined;
  } catch {
    return undefined;
  }
}

/** Parsing takes most of the time, so lines that cannot be `user`'s are passed over. */
function* entriesIn(texts: readonly string[], user?: string): Iterable<HistoryEntry> {
  const sign = user === undefined ? '{' : JSON.stringify(user);
  for (const text of texts) {
    for (let at = text.indexOf(sign); at >= 0;) {
      const end = text.indexOf('\n', at) + 1 || text.length;
      const entry = parseEntry(text.slice(text.lastIndexOf('\n', at) + 1, end));
      if (entry && (user === undefined || entry.user === user)) yield entry;
      at = text.indexOf(sign, end);
    }
  }
}

/** Oldest first, and only those of `user` if one is named. Damaged lines are left out. */
export function scanHistory(user?: string): Iterable<HistoryEntry> {
  const texts = FILES.map((name) => {
    try {
      return readFileSync(statePath(name), 'utf8');
    } catch {
      return '';
    }
  });
  return entriesIn(texts, user);
}

/** The same for a lab, from its board's copy. Undefined if the board must be asked. */
export function scanSharedHistory(
  board: string,
  user?: string,
): Iterable<HistoryEntry> | undefined {
  if (isSharedFolderReadOnly(board)) return undefined;
  const [older = '', current] = FILES.map((name) =>
    readSharedFile(`${sharedFolderOf(board)}/${name}`, 2 * ROTATE_AT_BYTES),
  );
  return current === undefined ? undefined : entriesIn([older, current], user);
}

export function readHistory(): HistoryEntry[] {
  return [...scanHistory()];
}
