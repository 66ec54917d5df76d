// Whether the board may still have to load a turn's files, as it must after a plain `reset`, or a
// client that does not wait. A file's access time shows that the TFTP server has read it.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { liveProcess } from '../../process/proc.ts';
import { statsAt } from './disk/tree.ts';
import { areaPath, makeAreaFolder } from './store/area.ts';
import { readLedger } from './store/ledger.ts';

const RECORD = 'turn.json';
/** configured.sh writes it whenever reset_cmd or on_cmd begins. */
const STARTED = 'started';
/** A server's firmware takes minutes. */
const FIRST_FETCH_MS = 5 * 60_000;
/** Not every file of an upload is loaded, so a pause this long means that the rest is not. */
const NEXT_FETCH_MS = 60_000;
/** The access time tells when a download began, and QEMU's server opens the file for each block. */
const SLOW_BYTES_PER_MS = 500;
const LONGEST_MS = 15 * 60_000;

/** The latest turn. Its uploads come through other shells, and it may outlive its own. */
interface TurnRecord {
  readonly pid: number;
  /** Absent once the turn is over. */
  readonly holder?: string;
  /** What the board is meant to load. `all` is whatever the user has uploaded before. */
  readonly files: readonly string[] | 'all';
}

function readRecord(): TurnRecord | undefined {
  try {
    return JSON.parse(readFileSync(areaPath(RECORD), 'utf8')) as TurnRecord;
  } catch {
    return undefined;
  }
}

function writeRecord(record: TurnRecord): void {
  try {
    writeFileSync(join(makeAreaFolder(), RECORD), JSON.stringify(record), { mode: 0o600 });
  } catch {
    // On a full disk, the files go as soon as the turn ends.
  }
}

/** `isPlainStart` is for a turn that only resets the board, or switches it on. */
export function noteTurn(isPlainStart: boolean, holder?: string): void {
  try {
    rmSync(areaPath(STARTED), { force: true });
  } catch {
    // On a read-only disk, no file can be shown either.
  }
  writeRecord({ pid: process.pid, holder, files: isPlainStart ? 'all' : [] });
}

export function noteTurnOver(): void {
  const record = readRecord();
  if (record?.pid === process.pid) writeRecord({ ...record, holder: undefined });
}

/** The PID of the turn, if this user has one now whose files TFTP shows. */
export function turnOf(user: string): number | undefined {
  const record = readRecord();
  return record?.holder === user && liveProcess(record.pid) ? record.pid : undefined;
}

export function noteUpload(paths: Iterable<string>): void {
  const record = readRecord();
  if (!record || record.files === 'all') return;
  writeRecord({ ...record, files: [...new Set([...record.files, ...paths])] });
}

export function isLatestTurn(pid: number): boolean {
  return readRecord()?.pid === pid;
}

export function mayStillLoad(root: string): boolean {
  const files = readRecord()?.files;
  const startedAt = statsAt(areaPath(), STARTED)?.mtimeMs;
  if (!files || startedAt === undefined) return false;
  const named = files === 'all' ? undefined : new Set(files);
  let fetchedBy = 0;
  let hasUnread = false;
  for (const { path } of readLedger('shown')) {
    const stats = statsAt(root, path);
    if (!stats?.isFile() || named?.has(path) === false) continue;
    if (stats.atimeMs <= Math.max(startedAt, stats.ctimeMs)) hasUnread = true;
    else fetchedBy = Math.max(fetchedBy, stats.atimeMs + stats.size / SLOW_BYTES_PER_MS);
  }
  const nextFetchBy = fetchedBy > 0 ? fetchedBy + NEXT_FETCH_MS : startedAt + FIRST_FETCH_MS;
  const now = Date.now();
  return now < (hasUnread ? nextFetchBy : fetchedBy) && Math.abs(now - startedAt) < LONGEST_MS;
}
