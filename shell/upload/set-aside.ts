// Takes users' files out of a shared tftproot for a while, so that none can fail a health check.
import { cover, coveredFolder, forgetCovered, listCovered, uncover } from './disk/covered.ts';
import { removeIfEmpty } from './disk/move.ts';
import { findTftproot } from './disk/tftproot.ts';
import { pathIn } from './disk/tree.ts';
import { withAreaLocked } from './store/area.ts';
import { stillThere, isListedFolder, readLedger } from './store/ledger.ts';

function setAside(root: string): void {
  for (const item of readLedger('owners').toReversed()) {
    if (!stillThere(root, item)) continue;
    if (isListedFolder(item)) removeIfEmpty(pathIn(root, item.path));
    else cover(root, item.path);
  }
}

/** Call it with the area locked. A file whose name has been taken meanwhile is dropped. */
export function bringBack(root: string): void {
  uncover(root);
  if (listCovered(root).length === 0) return;
  // A private file takes a name only for its turn.
  const shown = new Set(readLedger('shown').map(({ path }) => path));
  for (const item of readLedger('owners').filter(({ path }) => !shown.has(path))) {
    if (stillThere(coveredFolder(root), item)) forgetCovered(root, item.path);
  }
}

/** For the holder of the board. After a kill, the next turn brings the files back. */
export async function withoutUsersUploads<T>(work: () => Promise<T>): Promise<T> {
  const root = findTftproot();
  if (!root || readLedger('owners').length === 0) return work();
  try {
    await withAreaLocked(() => setAside(root));
    return await work();
  } finally {
    await withAreaLocked(() => bringBack(root));
  }
}
