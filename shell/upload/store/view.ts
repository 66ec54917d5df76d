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
import { type Claim, claimed, identityOf, isFolderClaim } from './ledger.ts';
import { readLedger, writeLedger } from './ledger.ts';
import { privateFolder } from './users.ts';

/** A file that has been restored or moved is not current, so it is shown and listed anew. */
function isCurrent(claim: Claim, shown: Stats): boolean {
  if (identityOf(shown) !== claim.identity) return false;
  if (claim.isForTurn) return true;
  const original = statsAt(privateFolder(claim.user), claim.path);
  return original !== undefined && identityOf(original) === claim.original;
}

/** The admin has put a file over a shown one. A write in place has reached the original too. */
function yieldToAdmin(root: string, { path, user }: Claim): void {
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
export async function hide(root: string, keeps: (claim: Claim) => boolean): Promise<string[]> {
  const claims = readLedger('shown');
  const kept: Claim[] = [];
  const faults: string[] = [];
  for (const claim of claims.toReversed()) {
    try {
      const shown = claimed(root, claim);
      if (!shown) yieldToAdmin(root, claim);
      else if (keeps(claim) && isCurrent(claim, shown)) kept.push(claim);
      else if (!isFolderClaim(claim)) unlinkSync(pathIn(root, claim.path));
      else if (!removeIfEmpty(pathIn(root, claim.path))) kept.push(claim);
    } catch (error) {
      kept.push(claim);
      const where = `${root}/${displayPath(claim.path)}`;
      faults.push(`cannot remove an earlier upload, ${where}: ${causeOf(error)}; tell the admin`);
    }
  }
  // On a full disk the ledger stays as it is: claims on files that are gone do no harm.
  if (kept.length < claims.length) await writeLedger('shown', kept).catch(() => {});
  uncover(root);
  return faults;
}

/** The private entries that tftproot lacks, and a line for each that it cannot take. */
function findMissing(
  root: string,
  user: string,
  mayCover: boolean,
): { missing: TreeEntry[]; faults: string[] } {
  const shown = new Set(readLedger('shown').map((claim) => claimed(root, claim) && claim.path));
  const leftOut = new Set<string>();
  const faults: string[] = [];
  const missing = walkTree(privateFolder(user)).filter((entry) => {
    const { path, stats } = entry;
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

type ClaimDetails = Omit<Claim, 'path' | 'identity'>;

/** Puts entries of the folder `from` into tftproot, over the common files of the same names. */
function place(
  from: string,
  entries: readonly TreeEntry[],
  root: string,
  claimOf: (entry: TreeEntry) => ClaimDetails,
): Promise<void> {
  return withDrafts(from, entries, root, async (drafts) => {
    const claims = drafts.map((draft, index) => ({
      path: draft.path,
      identity: identityOf(draft.stats),
      ...claimOf(entries[index] ?? draft),
    }));
    const earlier = readLedger('shown').filter((claim) => claimed(root, claim));
    // Common files go first: a claim that finds another file in its place takes that for newer.
    for (const { path } of drafts) if (ownStatsAt(root, path)) cover(root, path);
    try {
      await writeLedger('shown', [...earlier, ...claims]);
      for (const { path, file } of drafts) {
        for (const folder of ['', ...foldersAbove(path)]) openToTftp(root, folder);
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
  const unhidden = await hide(
    root,
    (claim) => claim.user === user && claim.mayCover === mayCover && !claim.isForTurn,
  );
  const { missing, faults } = findMissing(root, user, mayCover);
  const claimOf = ({ stats }: TreeEntry): ClaimDetails => ({
    user,
    original: identityOf(stats),
    mayCover,
  });
  if (missing.length > 0) await place(privateFolder(user), missing, root, claimOf);
  return [...unhidden, ...faults];
}

/** Shows the files of `tree` over the user's own until the next `show`, and stores none of them. */
export async function showForTurn(tree: string, root: string, user: string): Promise<string[]> {
  const entries = walkTree(tree);
  const isFolder = new Map(entries.map(({ path, stats }) => [path, stats.isDirectory()]));
  const isInTheWay = (claim: Claim): boolean =>
    [...foldersAbove(claim.path), claim.path].some((path) => isFolder.get(path) === false) ||
    (isFolder.has(claim.path) && !isFolderClaim(claim));
  const faults = await hide(root, (claim) => !isInTheWay(claim));
  requireNoObstacle(root, entries);
  const missing = entries.filter(({ path }) => !ownStatsAt(root, path)?.isDirectory());
  await place(tree, missing, root, () => ({ user, isForTurn: true }));
  return faults;
}
