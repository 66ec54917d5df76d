// The old versions that let rsync send only differences. rsync fails if one vanishes meanwhile, as
// it may in another user's turn, so it gets hard links of its own to all that can.
import { existsSync, linkSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import type { ShellConfig } from '../../account/config.ts';
import { leadsOutside } from '../disk/links.ts';
import { findTftproot, listTftproot } from '../disk/tftproot.ts';
import { foldersAbove, pathIn, type TreeEntry, walkTree } from '../disk/tree.ts';
import { isLabArea } from '../store/area.ts';
import { readLedger, stillThere } from '../store/ledger.ts';
import { privateFolder } from '../store/users.ts';
import { BASIS, dueTree, findStagedTree, partPath } from './stage-folder.ts';

export interface Basis {
  /** Where the old versions come from, the newest first. */
  readonly sources: readonly string[];
  /**
   * For rsync, which takes each file's from the first folder that has one. They are real, absolute
   * paths: Debian 12's rsync 3.2.7 finds blocks through `..`, and then refuses to read them.
   */
  readonly folders: readonly string[];
}

/** rsync tells the sender these files' checksums, so none may be private or lie outside. */
function isFitAsBasis(root: string, entries: readonly TreeEntry[], user: string): boolean {
  if (readLedger('shown').some((item) => item.user !== user)) return false;
  return !entries.some(({ path, stats }) => stats.isSymbolicLink() && leadsOutside(root, path));
}

function put(path: string, make: (file: Buffer) => void): void {
  try {
    mkdirSync(pathIn(partPath(BASIS), foldersAbove(path).at(-1) ?? ''), { recursive: true });
    make(pathIn(partPath(BASIS), path));
  } catch {
    // A newer version has the name, or this one is gone, or is on another file system.
  }
}

function pin(source: string, entries: readonly TreeEntry[]): void {
  for (const { path, stats } of entries) {
    if (stats.isFile()) put(path, (file) => linkSync(pathIn(source, path), file));
  }
}

/** The shared files of one user, or of all. */
function listOwned(root: string, user?: string): TreeEntry[] {
  return readLedger('owners').flatMap((item) => {
    const stats = (user ?? item.user) === item.user && stillThere(root, item);
    return stats ? { path: item.path, stats } : [];
  });
}

/** `wholeFiles` get an empty old version, in which there are no blocks to search for. */
export function prepareBasis(
  user: string,
  config: ShellConfig,
  wholeFiles: readonly string[],
): Basis {
  const root = isLabArea() ? undefined : findTftproot();
  const inRoot = root && !config.hasPrivateUploads ? listTftproot(root) : undefined;
  const shared = root && inRoot && isFitAsBasis(root, inRoot, user) ? [root] : [];
  const sources = [findStagedTree() ?? [], dueTree(), shared, privateFolder(user)].flat();
  for (const path of wholeFiles) put(path, (file) => writeFileSync(file, ''));
  for (const source of sources) {
    // The admin's files stay where they are, and may be many.
    pin(source, source === root ? listOwned(root) : walkTree(source));
  }
  // What the user has shared before the board's uploads became private.
  if (root && config.hasPrivateUploads) pin(root, listOwned(root, user));
  const pinned = existsSync(partPath(BASIS)) ? [realpathSync(partPath(BASIS))] : [];
  return { sources, folders: [...pinned, ...shared] };
}
