// Makes room by removing the files of those who have been away longest. Lock the area first.
import { accessSync, constants, statSync } from 'node:fs';
import { diskShortage } from '../disk/space.ts';
import { foldersAbove, pathIn, sizeOf } from '../disk/tree.ts';
import { listStored, removeStored, type StoredEntry } from './inventory.ts';
import { isKnownAdmin, lastVisitOf } from './users.ts';

/** Which files an upload must leave, beside its user's. The holder may be booting any shared one. */
export type Spared = (entry: StoredEntry) => boolean;

function isRemovable({ folder, path }: StoredEntry): boolean {
  try {
    accessSync(pathIn(folder, foldersAbove(path).at(-1) ?? ''), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/**
 * Spare copies, whoever's they are, and then the rest. Of both, one user after another, and of each
 * the oldest upload first. Folders follow their files.
 */
export function inOrderOfEviction(stored: readonly StoredEntry[], holder?: string): StoredEntry[] {
  const users = [...new Set(stored.flatMap(({ user }) => user ?? []))]
    .map((user) => ({ user, lastVisit: lastVisitOf(user) }))
    .sort((left, right) => left.lastVisit - right.lastVisit);
  // The upload sets mtime as the client likes, and each showing changes ctime.
  const age = ({ stats }: StoredEntry): number =>
    stats.isDirectory() ? Number.MAX_SAFE_INTEGER : stats.birthtimeMs || stats.mtimeMs;
  const inOrder = users.flatMap(({ user }) => {
    const keepsFiles = user === holder || isKnownAdmin(user);
    return stored
      .filter((entry) => entry.user === user && (entry.isSpare || !keepsFiles))
      .sort((left, right) => age(left) - age(right));
  });
  return inOrder.sort((left, right) => Number(!left.isSpare) - Number(!right.isSpare));
}

/** What to remove of `stored` to free `bytes`. Undefined if there is too little. */
export function chooseVictims(
  bytes: number,
  stored: readonly StoredEntry[],
  holder?: string,
): StoredEntry[] | undefined {
  if (bytes <= 0) return [];
  const victims: StoredEntry[] = [];
  let freed = 0;
  for (const entry of inOrderOfEviction(stored, holder)) {
    if (freed >= bytes) break;
    if (!isRemovable(entry)) continue;
    victims.push(entry);
    freed += sizeOf([entry]);
  }
  return freed >= bytes ? victims : undefined;
}

export async function evict(victims: readonly StoredEntry[] = []): Promise<void> {
  if (victims.length > 0) await removeStored(victims);
}

/** Tries to restore the reserve on the folder's disk, or to make room there for `needed` bytes. */
export async function freeDisk(
  folder: string,
  holder: string,
  needed?: number,
  isSpared?: Spared,
): Promise<void> {
  const shortage = diskShortage(folder, needed);
  if (shortage === 0) return;
  const { dev } = statSync(folder);
  const candidates = listStored().filter((entry) => entry.stats.dev === dev && !isSpared?.(entry));
  await evict(chooseVictims(shortage, candidates, holder));
}
