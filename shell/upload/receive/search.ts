// rsync's search for unchanged blocks runs at about 50 MB/s where it finds none, as in a rebuilt
// compressed image. It must be called off before a transfer starts, so the user's earlier uploads
// decide: it is skipped only on a line that was fast, for a file in which it has found nothing.
import { readFileSync } from 'node:fs';
import { replaceFile } from '../../../files/replace-file.ts';
import type { Caller } from '../../account/caller.ts';
import { ownStatsAt, pathIn, walkTree } from '../disk/tree.ts';
import { userPath } from '../store/users.ts';
import { haveBlocksInCommon } from './likeness.ts';

/** A slower line hides the search's time, and makes a wrong guess dear. */
const FAST_BYTES_PER_SECOND = 25e6;
/** In bytes a second, on a busy machine. An upload slower than this has a slow line. */
const SLOWEST_SEARCH = 8e6;
const SMALLEST_FILE_BYTES = 4 << 20;
/** Half a second of search in vain, in a row: one upload of a big image, or three of a kernel. */
const VAIN_BYTES = 24 << 20;
/** From this size on, rsync's largest blocks nearly halve the time of a vain search. */
const HUGE_FILE_BYTES = 64 << 20;
const LARGEST_BLOCKS = '--block-size=131072';
const MAX_FILES = 100;

export interface FileRecord {
  readonly path: string;
  readonly size: number;
  /** The bytes of its latest uploads that had nothing in common with the one before. */
  readonly vainBytes: number;
}

export interface LineRecord {
  readonly from: string;
  readonly bytesPerSecond: number;
  /** The latest first. */
  readonly files: readonly FileRecord[];
}

export interface SearchPlan {
  readonly wholeFiles: readonly string[];
  readonly options: readonly string[];
}

function recordPath(user: string): string {
  return userPath(user, 'line.json');
}

export function readLineRecord(user: string): LineRecord | undefined {
  try {
    const record = JSON.parse(readFileSync(recordPath(user), 'utf8')) as LineRecord;
    return record.files.every(({ path }) => typeof path === 'string') ? record : undefined;
  } catch {
    return undefined;
  }
}

export function planSearch(
  record: LineRecord | undefined,
  from: string,
  clientOptions: readonly string[],
): SearchPlan {
  const isFast = record?.from === from && record.bytesPerSecond >= FAST_BYTES_PER_SECOND;
  const hasOwnPlan = clientOptions.some((option) => /^--(bwlimit=|block-size=|no-W)/.test(option));
  const files = isFast && !hasOwnPlan ? record.files : [];
  return {
    wholeFiles: files.filter(({ vainBytes }) => vainBytes >= VAIN_BYTES).map(({ path }) => path),
    options: (files[0]?.size ?? 0) >= HUGE_FILE_BYTES ? [LARGEST_BLOCKS] : [],
  };
}

/** A search may have been what held an upload back, so then its speed is only a lower bound. */
export function lineSpeed(measured: number, wasSearched: boolean, earlier: number = 0): number {
  const mayBeFaster = measured === 0 || (wasSearched && measured >= SLOWEST_SEARCH);
  return mayBeFaster ? Math.max(measured, earlier) : measured;
}

export interface FinishedUpload {
  readonly received: string;
  /** The folders with old versions, the newest first. */
  readonly sources: readonly string[];
  readonly plan: SearchPlan;
  readonly seconds: number;
}

/** Notes what an upload has shown about the line and the files. */
export async function learnFromUpload(
  { name, from }: Caller,
  { received, sources, plan, seconds }: FinishedUpload,
): Promise<void> {
  const entries = walkTree(received).sort((left, right) => right.stats.size - left.stats.size);
  const large = entries.filter(({ stats }) => stats.size >= SMALLEST_FILE_BYTES);
  if (large.length === 0) return;
  const earlier = readLineRecord(name);
  let sentBytes = 0;
  let wasSearched = false;
  const latest = large.slice(0, MAX_FILES).map(({ path, stats: { size } }) => {
    const old = sources.find((folder) => ownStatsAt(folder, path)?.isFile());
    const isAlike = old && haveBlocksInCommon(pathIn(old, path), pathIn(received, path));
    // Blocks that were found did not cross the line.
    if (!isAlike) sentBytes += size;
    if (old && !plan.wholeFiles.includes(path)) wasSearched = true;
    const before = earlier?.files.find((file) => file.path === path)?.vainBytes ?? 0;
    return { path, size, vainBytes: old && !isAlike ? before + size : 0 };
  });
  const others = earlier?.files.filter(({ path }) => latest.every((file) => file.path !== path));
  const earlierSpeed = earlier?.from === from ? earlier.bytesPerSecond : undefined;
  const record: LineRecord = {
    from,
    bytesPerSecond: lineSpeed(Math.round(sentBytes / seconds), wasSearched, earlierSpeed),
    files: [...latest, ...(others ?? [])].slice(0, MAX_FILES),
  };
  await replaceFile(recordPath(name), JSON.stringify(record), { mode: 0o600 });
}
