// Shows one user's private files in tftproot, as hard links or copies: a chrooted TFTP server could
// follow no symlink to them. Each step reads the disk afresh, so it also finishes the work of a shell
// that was killed.
import { renameSync, type Stats, unlinkSync } from 'node:fs';
import { causeOf } from '../../../text/failure.ts';
import { cover, forgetCovered, uncover } from '../disk/covered.ts';
import { makeFolder, removeAndPrune, removeIfEmpty } from '../disk/move.ts';
import { obstacleTo, openToTftp, requireNoObstacle, withDrafts } from '../disk/tftproot.ts';
import { displayPath, foldersAbove, ownStatsAt, pathIn, statsAt } from '../disk/tree.ts';
import { type TreeEntry, walkTree } from '../disk/tree.ts';
import { type LedgerEntry, stillThere, identityOf, isListedFolder } from './ledger.ts';
import { readLedger, samplesOf, writeLedger } from './ledger.ts';
import { isDisk, privateFolder, unservedOf } from './users.ts';

/** A file that has been restored or moved is not current, so it is shown and listed anew. */
function isCurrent(item: LedgerEntry, shown: Stats): boolean {
  if (identityOf(shown) !== item.identity) return false;
  if (item.isForTurn) return true;
  const original = statsAt(privateFolder(item.user), item.path);
  return original !== undefined && identityOf(original) === item.original;
}

/** The admin has put a file over a shown one. A write in place has reached the original too. */
function yieldToAdmin(root: string, { path, user }: LedgerEntry): void {
  const present = ownStatsAt(root, path);
  if (!present || present.isDirectory()) return;
  forgetCovered(root, path);
  const original = statsAt(privateFolder(user), path);
  const isSameFile = original?.ino === present.ino && original.dev === present.dev;
  if (isSameFile) removeAndPrune(privateFolder(user), path);
}

/**
 * Takes out of tftproot each shown file that `keeps` refuses, or whose original has changed.
 * Returns a line for each that could not be taken out.
 */
export async function hide(root: string, keeps: (item: LedgerEntry) => boolean): Promise<string[]> {
  const listed = readLedger('shown');
  const kept: LedgerEntry[] = [];
  const faults: string[] = [];
  for (const item of listed.toReversed()) {
    try {
      const shown = stillThere(root, item);
      if (!shown) yieldToAdmin(root, item);
      else if (keeps(item) && isCurrent(item, shown)) kept.push(item);
      else if (!isListedFolder(item)) unlinkSync(pathIn(root, item.path));
      else if (!removeIfEmpty(pathIn(root, item.path))) kept.push(item);
    } catch (error) {
      kept.push(item);
      const where = `${root}/${displayPath(item.path)}`;
      faults.push(`cannot remove an earlier upload, ${where}: ${causeOf(error)}; tell the admin`);
    }
  }
  // On a full disk the ledger stays as it is: entries for files that are gone do no harm.
  if (kept.length < listed.length) await writeLedger('shown', kept).catch(() => {});
  uncover(root);
  return faults;
}

/** The private entries that tftproot lacks, and a line for each that it cannot take. */
function findMissing(
  root: string,
  user: string,
  mayCover: boolean,
): { missing: TreeEntry[]; faults: string[] } {
  const shown = new Set(readLedger('shown').map((item) => stillThere(root, item) && item.path));
  const unserved = unservedOf(user);
  const leftOut = new Set<string>();
  const faults: string[] = [];
  const missing = walkTree(privateFolder(user)).filter((entry) => {
    const { path, stats } = entry;
    if (!stats.isDirectory() && unserved.has(path)) return false;
    if (foldersAbove(path).some((folder) => leftOut.has(folder))) return false;
    const present = ownStatsAt(root, path);
    if (stats.isDirectory() ? present?.isDirectory() : shown.has(path)) return false;
    const yields = present !== undefined && !mayCover;
    const obstacle = yields ? undefined : obstacleTo(root, entry);
    if (obstacle) faults.push(`TFTP does not show your ${displayPath(path)}: ${obstacle}`);
    if (yields || obstacle) leftOut.add(path);
    return !leftOut.has(path);
  });
  return { missing, faults };
}

/** Takes every private file out of tftproot. */
export function hideAll(root: string): Promise<string[]> {
  return hide(root, () => false);
}

type EntryDetails = Omit<LedgerEntry, 'path' | 'identity'>;

/** Puts entries of the folder `from` into tftproot, over the common files of the same names. */
function place(
  from: string,
  entries: readonly TreeEntry[],
  root: string,
  detailsOf: (entry: TreeEntry) => EntryDetails,
): Promise<void> {
  return withDrafts(from, entries, root, async (drafts) => {
    const listed = drafts.map((draft, index) => ({
      path: draft.path,
      identity: identityOf(draft.stats),
      samples:
        draft.file && draft.stats.isFile() ? samplesOf(draft.file, draft.stats.size) : undefined,
      ...detailsOf(entries[index] ?? draft),
    }));
    const earlier = readLedger('shown').filter((item) => stillThere(root, item));
    // Common files go first: an entry that finds another file in its place takes that for newer.
    for (const { path } of drafts) if (ownStatsAt(root, path)) cover(root, path);
    try {
      await writeLedger('shown', [...earlier, ...listed]);
      for (const { path, file } of drafts) {
        for (const folder of foldersAbove(path)) openToTftp(root, folder);
        if (file) renameSync(file, pathIn(root, path));
        else makeFolder(root, path);
      }
    } finally {
      uncover(root);
    }
  });
}

/**
 * Makes tftproot show this user's files and no other's. Returns a line for each exception. Without
 * `mayCover`, as on a board that is shared again, private files only fill in the missing names.
 */
export async function show(root: string, user: string, mayCover: boolean): Promise<string[]> {
  const unserved = unservedOf(user);
  const unhidden = await hide(
    root,
    (item) =>
      item.user === user &&
      (item.isForTurn || item.mayCover === mayCover) &&
      !unserved.has(item.path),
  );
  const { missing, faults } = findMissing(root, user, mayCover);
  const detailsOf = ({ stats }: TreeEntry): EntryDetails => ({
    user,
    original: identityOf(stats),
    mayCover,
  });
  if (missing.length > 0) await place(privateFolder(user), missing, root, detailsOf);
  return [...unhidden, ...faults];
}

/** Takes out of tftproot the shown files whose place these entries need. */
export function makeWayFor(root: string, entries: readonly TreeEntry[]): Promise<string[]> {
  const isFolder = new Map(entries.map(({ path, stats }) => [path, stats.isDirectory()]));
  const isInTheWay = (item: LedgerEntry): boolean =>
    [...foldersAbove(item.path), item.path].some((path) => isFolder.get(path) === false) ||
    (isFolder.has(item.path) && !isListedFolder(item));
  return hide(root, (item) => !isInTheWay(item));
}

/** Shows the files of `tree` over the user's own for the rest of the turn, and stores none of them. */
export async function showForTurn(tree: string, root: string, user: string): Promise<string[]> {
  const entries = walkTree(tree, isDisk);
  const faults = await makeWayFor(root, entries);
  requireNoObstacle(root, entries);
  const missing = entries.filter(({ path }) => !ownStatsAt(root, path)?.isDirectory());
  await place(tree, missing, root, () => ({ user, isForTurn: true }));
  return faults;
}
