// Files that lie in tftproot for everyone: all uploads to a shared board, and the common ones.
import { renameSync, unlinkSync } from 'node:fs';
import { forgetCovered } from '../disk/covered.ts';
import { linkOrCopy, makeFolder, removeTree } from '../disk/move.ts';
import { obstacleTo, openToTftp, withDrafts } from '../disk/tftproot.ts';
import { foldersAbove, ownStatsAt, pathIn, type TreeEntry, walkTree } from '../disk/tree.ts';
import { tidyOwners } from './inventory.ts';
import { stillThere, identityOf, readLedger, writeLedger } from './ledger.ts';
import { makeUserFolder, privateFolder, userPath } from './users.ts';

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
    openToTftp(root, '');
    for (const { path, file } of drafts) {
      if (file) renameSync(file, pathIn(root, path));
      else makeFolder(root, path);
      if (file) forgetCovered(root, path);
      else openToTftp(root, path);
    }
  });
}

function makePrivate(root: string, user: string, { path, stats }: TreeEntry): void {
  const [folder, draft] = [privateFolder(user), userPath(user, 'draft')];
  makeUserFolder(user);
  for (const above of ['', ...foldersAbove(path)]) makeFolder(folder, above);
  for (const old of [draft, pathIn(folder, path)]) removeTree(old);
  linkOrCopy(pathIn(root, path), Buffer.from(draft), stats);
  renameSync(draft, pathIn(folder, path));
  unlinkSync(pathIn(root, path));
}

/** After a switch to uploads=private, each file whose uploader is known becomes that user's. */
export async function returnToOwners(root: string): Promise<void> {
  const files = readLedger('owners').flatMap((item) => {
    const stats = stillThere(root, item);
    const entry = stats && !stats.isDirectory() && { ...item, stats };
    return entry && !obstacleTo(root, entry) ? entry : [];
  });
  for (const file of files) makePrivate(root, file.user, file);
  await tidyOwners(root, files);
  await writeLedger('owners', []);
}
