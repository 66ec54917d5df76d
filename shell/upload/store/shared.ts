// Files that lie in tftproot for everyone: all uploads to a shared board, and the common ones.
import { renameSync, unlinkSync } from 'node:fs';
import { forgetCovered } from '../disk/covered.ts';
import { linkOrCopy, makeFolder, removeTree } from '../disk/move.ts';
import { obstacleTo, openToTftp, withDrafts } from '../disk/tftproot.ts';
import { foldersAbove, ownStatsAt, pathIn, type TreeEntry, walkTree } from '../disk/tree.ts';
import { tidyOwners } from './inventory.ts';
import { identityOf, type LedgerEntry, stillThere, readLedger, writeLedger } from './ledger.ts';
import { makeUserFolder, privateFolder, userPath } from './users.ts';
import { hideAll } from './view.ts';

/** Puts the files of `tree` into tftproot, each by one rename. Without an owner they are common. */
export async function share(tree: string, root: string, owner?: string): Promise<void> {
  await withDrafts(tree, walkTree(tree), root, async (drafts) => {
    const placed = drafts.filter(
      ({ path, file }) => file ?? !ownStatsAt(root, path)?.isDirectory(),
    );
    const paths = new Set(placed.map(({ path }) => path));
    const earlier = readLedger('owners').filter(({ path }) => !paths.has(path));
    const listed = placed.flatMap(({ path, stats }) =>
      owner === undefined ? [] : { path, user: owner, identity: identityOf(stats) },
    );
    await writeLedger('owners', [...earlier, ...listed]);
    for (const { path, file } of drafts) {
      if (file) renameSync(file, pathIn(root, path));
      else makeFolder(root, path);
      if (file) forgetCovered(root, path);
      else openToTftp(root, path);
    }
  });
}

/** Moves a file of the folder `from` into the user's own. */
export function makePrivate(from: string, user: string, { path, stats }: TreeEntry): void {
  const folder = privateFolder(user);
  const draft = userPath(user, 'draft');
  makeUserFolder(user);
  for (const above of ['', ...foldersAbove(path)]) makeFolder(folder, above);
  for (const old of [draft, pathIn(folder, path)]) removeTree(old);
  linkOrCopy(pathIn(from, path), Buffer.from(draft), stats);
  renameSync(draft, pathIn(folder, path));
  unlinkSync(pathIn(from, path));
}

/** Each shared file that `isChosen` becomes its uploader's, unless they have a newer one. */
export async function returnToOwners(
  root: string,
  isChosen: (item: LedgerEntry) => boolean,
): Promise<void> {
  const chosen = readLedger('owners').filter(isChosen);
  if (chosen.length === 0) return;
  // A private file may be covering one.
  await hideAll(root);
  const files = chosen.flatMap((item) => {
    const stats = stillThere(root, item);
    const entry = stats && !stats.isDirectory() && { ...item, stats };
    return entry && !obstacleTo(root, entry) ? entry : [];
  });
  for (const file of files) {
    // An upload to a shared board removes the private file of its name.
    if (ownStatsAt(privateFolder(file.user), file.path)?.isFile())
      unlinkSync(pathIn(root, file.path));
    else makePrivate(root, file.user, file);
  }
  await tidyOwners(root, files);
  const others = readLedger('owners').filter((item) => !isChosen(item));
  await writeLedger('owners', others);
}
