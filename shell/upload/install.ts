// Makes a received tree the board's, all of it or none. Only the holder of the board calls this.
import { existsSync, statSync } from 'node:fs';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { closeTftproot } from './close-tftproot.ts';
import { dropOutwardLinks } from './disk/links.ts';
import { removeTree } from './disk/move.ts';
import { openTftproot, requireNoObstacle } from './disk/tftproot.ts';
import { sizeOf, storedPath, type TreeEntry, walkTree } from './disk/tree.ts';
import { noteUpload } from './loading.ts';
import { lackOfRoom, requireFewFiles } from './receive/room.ts';
import { withAreaLocked } from './store/area.ts';
import { type Commit, commit, finishCommit } from './store/commit.ts';
import { chooseVictims, evict, freeDisk, type Spared } from './store/evict.ts';
import { listStored, type StoredEntry } from './store/inventory.ts';
import { noteImages, noteVisit } from './store/users.ts';
import { hide, hideAll, makeWayFor, show, showForTurn } from './store/view.ts';

export interface PendingUpload {
  /** It is gone afterwards, whatever the result. */
  readonly tree: string;
  readonly caller: Caller;
  readonly config: ShellConfig;
  /** An admin's upload for everyone. */
  readonly isCommon?: boolean;
  /** What run_novaboot boots, or a lab lends. It is shown in this turn, and replaces no stored file. */
  readonly isForTurn?: boolean;
  /** For a shell that is not in the turn: whether that still lasts. */
  readonly isInTurn?: () => boolean;
  /** The names of the files that are only to be flashed. */
  readonly images?: readonly string[];
}

function kindOf({ caller, config, isCommon }: PendingUpload): Commit['kind'] {
  if (config.hasPrivateUploads) return isCommon ? 'common' : 'private';
  return caller.isAdmin ? 'common' : 'shared';
}

/** The other users' files that must go for these to fit within the limit. Fails if they cannot. */
export function victimsOf(
  staged: readonly TreeEntry[],
  { user, kind }: Commit,
  limit: number,
  isSpared?: Spared,
): StoredEntry[] {
  const paths = new Set(staged.map(({ path }) => path));
  const stored = listStored();
  const staying = stored.filter((entry) => {
    const isReached = entry.isPrivate ? entry.user === user : kind !== 'private';
    return !(isReached && paths.has(entry.path));
  });
  const own = staying.filter((entry) => entry.user === user && !entry.isSpare);
  requireFewFiles(staged.length + own.length);
  const total = sizeOf(staged) + sizeOf(staying);
  const candidates = staying.filter((entry) => !isSpared?.(entry));
  const victims = chooseVictims(total - limit, candidates, user);
  // Over the limit already, an upload that adds nothing is let through.
  if (victims || total <= sizeOf(stored)) return victims ?? [];
  throw lackOfRoom(sizeOf(staged), sizeOf(own), limit, isSpared !== undefined);
}

async function installLocked(upload: PendingUpload, root: string): Promise<string[]> {
  const { tree, caller, config } = upload;
  const what = { user: caller.name, kind: kindOf(upload) };
  await finishCommit().catch(() => {});
  await hide(root, ({ user }) => user === caller.name);
  const skipped = dropOutwardLinks(tree, root);
  const staged = walkTree(tree);
  const paths = new Set(staged.map(({ path }) => path));
  noteUpload(paths);
  if (upload.isForTurn) return [...skipped, ...(await showForTurn(tree, root, caller.name))];
  requireNoObstacle(root, staged);
  await evict(victimsOf(staged, what, config.uploadLimitBytes));
  if (statSync(tree).dev !== statSync(root).dev) await freeDisk(root, caller.name, sizeOf(staged));
  const images = (upload.images ?? []).map(storedPath).filter((path) => paths.has(path));
  await noteImages(caller.name, images, paths);
  await makeWayFor(root, staged);
  await commit(tree, what);
  noteVisit(caller);
  return [...skipped, ...(await show(root, caller.name, config.hasPrivateUploads))];
}

/** Resolves to the lines to tell the user. */
export function install(upload: PendingUpload): Promise<string[]> {
  return withAreaLocked(async () => {
    // The turn's start and the upload that it was to install may both get here.
    if (!existsSync(upload.tree)) return [];
    try {
      const { isInTurn = () => true } = upload;
      if (!isInTurn()) return [];
      const root = openTftproot();
      await closeTftproot(root);
      const lines = await installLocked(upload, root);
      // A turn that has ended meanwhile may have found nothing to take out.
      return isInTurn() ? lines : await hideAll(root);
    } finally {
      removeTree(upload.tree);
    }
  });
}
