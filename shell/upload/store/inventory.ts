// Everything that counts against upload_limit, and whose it is.
import { rmSync } from 'node:fs';
import { coveredFolder, listCovered } from '../disk/covered.ts';
import { removeAndPrune, removeIfEmpty } from '../disk/move.ts';
import { findTftproot, listTftproot } from '../disk/tftproot.ts';
import { foldersAbove, pathIn, type TreeEntry, walkTree } from '../disk/tree.ts';
import { isLabArea } from './area.ts';
import { isListedFolder, type LedgerName, readLedger, stillThere, writeLedger } from './ledger.ts';
import { listUsers, privateFolder, sentBy } from './users.ts';
import { hide } from './view.ts';

export interface StoredEntry extends TreeEntry {
  /** The folder that `path` is relative to. */
  readonly folder: string;
  /** Undefined for a common file: the admin's, or one whose uploader is not known. */
  readonly user?: string;
  readonly isPrivate: boolean;
  /** A lab's copy of what has gone to a board. It only makes the next upload shorter. */
  readonly isSpare?: boolean;
}

function boardsTftproot(): string | undefined {
  return isLabArea() ? undefined : findTftproot();
}

export function listPrivate(user: string): StoredEntry[] {
  const folder = privateFolder(user);
  const sent = isLabArea() ? sentBy(user) : undefined;
  return walkTree(folder).map((entry) => {
    const isSpare = sent !== undefined && !sent.has(entry.path);
    return { ...entry, folder, user, isPrivate: true, isSpare };
  });
}

/** What is in tftproot for everyone. */
export function listShared(): StoredEntry[] {
  const root = boardsTftproot();
  if (!root) return [];
  const usersIn = (folder: string, name: LedgerName): Map<string, string> => {
    const listed = readLedger(name).filter((item) => stillThere(folder, item));
    return new Map(listed.map(({ path, user }) => [path, user]));
  };
  const withOwners = (folder: string, entries: readonly TreeEntry[]): StoredEntry[] => {
    const owners = usersIn(folder, 'owners');
    return entries.map((entry) => ({
      ...entry,
      folder,
      user: owners.get(entry.path),
      isPrivate: false,
    }));
  };
  const shown = usersIn(root, 'shown');
  const inSight = listTftproot(root).filter(({ path }) => !shown.has(path));
  const covered = listCovered(root).filter(({ stats }) => !stats.isDirectory());
  return [...withOwners(root, inSight), ...withOwners(coveredFolder(root), covered)];
}

export function listStored(): StoredEntry[] {
  return [...listShared(), ...listUsers().flatMap(listPrivate)];
}

/** Drops the entries for files that are gone, and the users' folders that those have left empty. */
export async function tidyOwners(root: string, removed: readonly TreeEntry[]): Promise<void> {
  const emptied = new Set(removed.flatMap(({ path }) => foldersAbove(path)));
  const listed = readLedger('owners');
  const kept = listed.toReversed().filter((item) => {
    if (!stillThere(root, item)) return stillThere(coveredFolder(root), item) !== undefined;
    const mayGo = isListedFolder(item) && emptied.has(item.path);
    return !(mayGo && removeIfEmpty(pathIn(root, item.path)));
  });
  if (kept.length < listed.length) await writeLedger('owners', kept);
}

/** Call it with the area locked. A folder goes only if it is left empty. */
export async function removeStored(entries: readonly StoredEntry[]): Promise<void> {
  const root = boardsTftproot();
  try {
    const deepestFirst = entries.toSorted((left, right) => right.path.length - left.path.length);
    for (const { folder, path, stats } of deepestFirst) {
      if (stats.isDirectory()) removeIfEmpty(pathIn(folder, path));
      else if (folder === root) rmSync(pathIn(folder, path), { force: true });
      else removeAndPrune(folder, path);
    }
  } finally {
    if (root) await hide(root, () => true).then(() => tidyOwners(root, entries));
  }
}
