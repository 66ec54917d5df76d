// Makes a received tree the board's, all of it or none. Only the holder of the board calls this.
import { existsSync, statSync } from 'node:fs';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { formatBytes } from '../account/quantities.ts';
import { closeTftproot } from './close-tftproot.ts';
import { dropOutwardLinks } from './disk/links.ts';
import { removeTree } from './disk/move.ts';
import { openTftproot, requireNoObstacle } from './disk/tftproot.ts';
import { sizeOf, storedPath, type TreeEntry, walkTree } from './disk/tree.ts';
import { noteUpload } from './loading.ts';
import { overLimit, requireFewFiles } from './receive/room.ts';
import { withAreaLocked } from './store/area.ts';
import { type Commit, commit, finishCommit } from './store/commit.ts';
import { evict, freeDisk } from './store/evict.ts';
import { listStored } from './store/inventory.ts';
import { noteImages, noteVisit } from './store/users.ts';
import { hide, show, showForTurn } from './store/view.ts';

export interface PendingUpload {
  /** It is gone afterwards, whatever the result. */
  readonly tree: string;
  readonly caller: Caller;
  readonly config: ShellConfig;
  /** An admin's upload for everyone. */
  readonly isCommon?: boolean;
  /** What run_novaboot boots. It is shown in this turn, and replaces no stored file. */
  readonly isForTurn?: boolean;
  /** The names of the files that are only to be flashed. */
  readonly images?: readonly string[];
}

function kindOf({ caller, config, isCommon }: PendingUpload): Commit['kind'] {
  if (config.hasPrivateUploads) return isCommon ? 'common' : 'private';
  return caller.isAdmin ? 'common' : 'shared';
}

function lackOfRoom(size: number, ownSize: number, limit: number): Failure {
  const takes = `it takes ${formatBytes(size)}`;
  if (size > limit) return overLimit(limit, takes);
  if (size + ownSize > limit) {
    const sizes = `${takes}, and your other files ${formatBytes(ownSize)}`;
    return overLimit(limit, sizes, 'make room with remove-files');
  }
  // That is the board's fault, and another board may have room.
  const excess = `${formatBytes(size)} more would take tftproot over its limit of ${formatBytes(limit)}`;
  return new Failure(
    `common and admins' files leave no room: ${excess} (upload_limit); ask the board's admin`,
  );
}

async function makeRoom(staged: TreeEntry[], { user, kind }: Commit, limit: number): Promise<void> {
  const paths = new Set(staged.map(({ path }) => path));
  const stored = listStored();
  const staying = stored.filter((entry) => {
    const isReached = entry.isPrivate ? entry.user === user : kind !== 'private';
    return !(isReached && paths.has(entry.path));
  });
  const own = staying.filter((entry) => entry.user === user);
  requireFewFiles(staged.length + own.length);
  const total = sizeOf(staged) + sizeOf(staying);
  // Over the limit already, an upload that adds nothing is let through.
  if ((await evict(total - limit, staying, user)) || total <= sizeOf(stored)) return;
  throw lackOfRoom(sizeOf(staged), sizeOf(own), limit);
}

async function installLocked(upload: PendingUpload, root: string): Promise<string[]> {
  const { tree, caller, config } = upload;
  const what = { user: caller.name, kind: kindOf(upload) };
  await finishCommit(root).catch(() => {});
  await hide(root, ({ user }) => user === caller.name);
  const skipped = dropOutwardLinks(tree, root);
  const staged = walkTree(tree);
  const paths = new Set(staged.map(({ path }) => path));
  noteUpload(paths);
  if (upload.isForTurn) return [...skipped, ...(await showForTurn(tree, root, caller.name))];
  requireNoObstacle(root, staged);
  await makeRoom(staged, what, config.uploadLimitBytes);
  if (statSync(tree).dev !== statSync(root).dev) await freeDisk(root, caller.name, sizeOf(staged));
  const images = (upload.images ?? []).map(storedPath).filter((path) => paths.has(path));
  await noteImages(caller.name, images, paths);
  await commit(tree, what, root);
  noteVisit(caller);
  return [...skipped, ...(await show(root, caller.name, config.hasPrivateUploads))];
}

/** Resolves to the lines to tell the user. */
export function install(upload: PendingUpload): Promise<string[]> {
  return withAreaLocked(async () => {
    // The turn's start and the upload that it was to install may both get here.
    if (!existsSync(upload.tree)) return [];
    try {
      const root = openTftproot();
      await closeTftproot(root);
      return await installLocked(upload, root);
    } finally {
      removeTree(upload.tree);
    }
  });
}
