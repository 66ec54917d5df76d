// Walks a folder without following links. Paths are bytes, one character each, because an
// uploaded name need not be UTF-8.
import { lstatSync, readdirSync, type Stats } from 'node:fs';
import { errorCode } from '../../text/failure.ts';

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

/** Each folder comes before its content. What vanishes or cannot be read meanwhile is left out. */
export function walkTree(root: string, skip: (path: string) => boolean = () => false): TreeEntry[] {
  const entries: TreeEntry[] = [];
  const folders = [''];
  for (let folder = folders.pop(); folder !== undefined; folder = folders.pop()) {
    try {
      for (const name of readdirSync(pathIn(root, folder), 'latin1')) {
        const path = folder + name;
        const stats = skip(path)
          ? undefined
          : lstatSync(pathIn(root, path), { throwIfNoEntry: false });
        if (stats) entries.push({ path, stats });
        if (stats?.isDirectory()) folders.push(`${path}/`);
      }
    } catch (error) {
      if (!/^E(NOENT|NOTDIR|ACCES)$/.test(errorCode(error) ?? '')) throw error;
    }
  }
  return entries;
}

export function sizeOf(entries: readonly TreeEntry[]): number {
  return entries.reduce((sum, { stats }) => sum + Math.max(stats.size, SMALLEST_ENTRY_BYTES), 0);
}
