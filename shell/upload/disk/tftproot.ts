// The folder that TFTP serves: what it accepts, and how entries get into it.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { causeOf, Failure } from '../../../text/failure.ts';
import { homeFolder } from '../../account/home.ts';
import { FOLDER_MODE, linkOrCopy, removeTree } from './move.ts';
import { displayPath, foldersAbove, namesIn, pathIn, statsAt } from './tree.ts';
import { type TreeEntry, unlessAbsent, walkTree } from './tree.ts';

/** With a PID: files on their way in. It is in tftproot, since a rename cannot cross disks. */
const DRAFTS_PREFIX = '.novaboot-upload-';
/** Common files wait here while a private file has their name. A rename keeps their owner. */
export const COVERED_FOLDER = '.novaboot-covered';
const STICKY = 0o1000;

export function isReserved(path: string): boolean {
  return path.startsWith(DRAFTS_PREFIX) || path.startsWith(COVERED_FOLDER);
}

/** The real path of tftproot, if there is one. */
export function findTftproot(): string | undefined {
  return unlessAbsent(() => fs.realpathSync(join(homeFolder(), 'tftproot')));
}

export function openTftproot(): string {
  const path = join(homeFolder(), 'tftproot');
  try {
    if (!statsAt(homeFolder(), 'tftproot') && fs.mkdirSync(path, { recursive: true })) {
      fs.chmodSync(path, FOLDER_MODE);
    }
    return fs.realpathSync(path);
  } catch (error) {
    throw new Failure(`cannot use ${path}: ${causeOf(error)}; ask the board's admin`);
  }
}

export function listTftproot(root: string): TreeEntry[] {
  return walkTree(root, isReserved);
}

/** Why we cannot put an entry into `folder`, in the place of `present`. */
function folderFault(root: string, folder: string, present?: fs.Stats): string | undefined {
  const stats = fs.lstatSync(pathIn(root, folder));
  if (stats.dev !== fs.statSync(root).dev) return 'it is on another file system than tftproot';
  const isOthers = present && ![stats.uid, present.uid].includes(process.getuid?.() ?? 0);
  if (isOthers && stats.mode & STICKY) return 'it is sticky, and the file is not ours';
  try {
    fs.accessSync(pathIn(root, folder), fs.constants.W_OK | fs.constants.X_OK);
    return undefined;
  } catch (error) {
    return causeOf(error);
  }
}

/** Why this entry cannot go into tftproot, as a message. */
export function obstacleTo(root: string, { path, stats }: TreeEntry): string | undefined {
  const above = foldersAbove(path);
  const firstToMake = above.find((folder) => !statsAt(root, folder)?.isDirectory());
  const present = statsAt(root, firstToMake ?? path);
  if (present?.isDirectory()) {
    if (stats.isDirectory()) return undefined;
    return `${displayPath(path)} is a folder on the server; upload under another name`;
  }
  const folder = foldersAbove(firstToMake ?? path).at(-1) ?? '';
  const fault = folderFault(root, folder, present);
  const where = join(root, displayPath(folder));
  return fault && `cannot write to the folder ${where}: ${fault}; ask the board's admin`;
}

export function requireNoObstacle(root: string, entries: readonly TreeEntry[]): void {
  for (const entry of entries) {
    const obstacle = obstacleTo(root, entry);
    if (obstacle) throw new Failure(`nothing was uploaded: ${obstacle}`);
  }
}

/** Mends a folder in tftproot that a strict umask closed. One with another group was set up on purpose. */
export function openToTftp(root: string, folder: string): void {
  const stats = statsAt(root, folder);
  const isOurs = stats?.uid === process.getuid?.() && stats?.gid === process.getgid?.();
  if (!isOurs || !stats?.isDirectory() || stats.mode & 0o001) return;
  fs.chmodSync(pathIn(root, folder), (stats.mode & 0o7777) | FOLDER_MODE);
}

/** Whether drafts or covered files are there, as they may be after a kill. */
export function hasLeftovers(root: string): boolean {
  return namesIn(root).some(isReserved);
}

/** Removes what a kill left. */
export function removeDrafts(root: string): void {
  for (const name of namesIn(root))
    if (name.startsWith(DRAFTS_PREFIX)) removeTree(join(root, name));
}

export interface Draft extends TreeEntry {
  /** The file or link on tftproot's disk, one rename away from its place. A folder has none. */
  readonly file?: Buffer;
}

/** Brings entries of the folder `from` onto tftproot's disk, for `place` to rename. */
export async function withDrafts(
  from: string,
  entries: readonly TreeEntry[],
  root: string,
  place: (drafts: Draft[]) => Promise<void>,
): Promise<void> {
  const folder = join(root, `${DRAFTS_PREFIX}${process.pid}`);
  const draftOf = ({ path, stats }: TreeEntry, index: number): Draft => {
    if (stats.isDirectory()) return { path, stats };
    const file = pathIn(folder, String(index));
    linkOrCopy(pathIn(from, path), file, stats);
    return { path, file, stats: fs.lstatSync(file) };
  };
  removeDrafts(root);
  try {
    let drafts: Draft[];
    try {
      fs.mkdirSync(folder, { mode: 0o700 });
      drafts = entries.map(draftOf);
    } catch (error) {
      throw new Failure(
        `cannot write to the folder ${root}: ${causeOf(error)}; ask the board's admin`,
      );
    }
    await place(drafts);
  } finally {
    removeTree(folder);
  }
}
