// Walks a folder without following links. Paths are bytes, one character each, because an
// uploaded name need not be UTF-8.
import { constants, lstatSync, openSync, readdirSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import { errorCode } from '../../../text/failure.ts';

/** Empty files and folders use the disk too. */
const SMALLEST_ENTRY_BYTES = 4096;

export interface TreeEntry {
  /** Relative to the walked folder. */
  readonly path: string;
  readonly stats: Stats;
}

export function pathIn(folder: string, path: string): Buffer {
  return Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(path, 'latin1')]);
}

export function displayPath(path: string): string {
  return Buffer.from(path, 'latin1').toString();
}

/** The path under which a file is stored that a client names so. */
export function storedPath(name: string): string {
  return Buffer.from(posix.join('/', name).slice(1)).toString('latin1');
}

/** `a/b/c` gives `a` and `a/b`. */
export function foldersAbove(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

/** Undefined if `read` meets something that is missing or closed to us. */
export function unlessAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (/^E(NOENT|NOTDIR|ACCES|LOOP)$/.test(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

export function statsAt(folder: string, path: string): Stats | undefined {
  return unlessAbsent(() => lstatSync(pathIn(folder, path), { throwIfNoEntry: false }));
}

/** As `statsAt`, but what lies behind a link to a folder does not count. */
export function ownStatsAt(root: string, path: string): Stats | undefined {
  const isOwn = foldersAbove(path).every((folder) => statsAt(root, folder)?.isDirectory());
  return isOwn ? statsAt(root, path) : undefined;
}

/** Leaves the access time of our own files alone, since that says whether the board has fetched one. */
export function openUnnoticed(path: Buffer): number {
  const isOurs = lstatSync(path).uid === process.getuid?.();
  return openSync(path, constants.O_RDONLY | (isOurs ? constants.O_NOATIME : 0));
}

export function namesIn(folder: string): string[] {
  return unlessAbsent(() => readdirSync(folder)) ?? [];
}

/** Each folder comes before its content. What vanishes or cannot be read meanwhile is left out. */
export function walkTree(root: string, skip: (path: string) => boolean = () => false): TreeEntry[] {
  const entries: TreeEntry[] = [];
  const folders = [''];
  for (const folder of folders) {
    for (const name of unlessAbsent(() => readdirSync(pathIn(root, folder), 'latin1')) ?? []) {
      const path = folder + name;
      const stats = skip(path) ? undefined : statsAt(root, path);
      if (stats) entries.push({ path, stats });
      if (stats?.isDirectory()) folders.push(`${path}/`);
    }
  }
  return entries;
}

export function roomTakenBy(size: number): number {
  return Math.max(size, SMALLEST_ENTRY_BYTES);
}

export function sizeOf(entries: readonly TreeEntry[]): number {
  return entries.reduce((sum, { stats }) => sum + roomTakenBy(stats.size), 0);
}
