// A lab's stage is the lab account's. Its files are open to whoever knows the secret name of their
// folder, and only the board that the connection holds is told that name. The board copies them.
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { fromLab } from '../account/from-lab.ts';
import { labOf, ownAccount, sharedFolderOf, stageFolderOf } from '../account/membership.ts';
import { DISK_ROLES, diskFile } from '../protocol.ts';
import {
  copyEntry,
  duplicateTree,
  makeFolder,
  mergeTree,
  removeTree,
  linkOrCopy,
} from './disk/move.ts';
import { diskShortage } from './disk/space.ts';
import {
  foldersAbove,
  namesIn,
  sizeOf,
  type TreeEntry,
  walkTree,
  statsAt,
  pathIn,
} from './disk/tree.ts';
import {
  findStagedTree,
  lentBeside,
  listLiveStages,
  makeStage,
  makeStagedTree,
} from './receive/stage-folder.ts';
import { partPath, stageName, stagePath, sweepStages } from './receive/stage-folder.ts';
import { withAreaLocked } from './store/area.ts';
import { finishCommit } from './store/commit.ts';
import { chooseVictims, evict, freeDisk } from './store/evict.ts';
import { listPrivate, listStored } from './store/inventory.ts';
import { identityOf } from './store/ledger.ts';
import { privateFolder } from './store/users.ts';

const POINTER_PREFIX = 'stage-';
const INSTALLED = 'installed.json';

function pointerFor(board: string): string {
  return join(sharedFolderOf(board), POINTER_PREFIX + stageName());
}

/** A board's admin can put anything in a pointer's place, so it is unlinked and never entered. */
function removePointer(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch {
    // It is gone, or is none of ours.
  }
}

/** By that the board knows, even on a full disk, that nothing has been uploaded. */
function removeEmptyStage(): void {
  try {
    const tree = findStagedTree();
    if (tree) fs.rmdirSync(tree);
    fs.rmdirSync(stagePath());
  } catch {
    // It has files, or was never made.
  }
}

/** Call it with the area locked. Returns the staged tree. */
async function linkOwnFiles(user: string): Promise<string> {
  const staged = makeStagedTree();
  await finishCommit();
  const own = listPrivate(user).filter(({ isSpare }) => !isSpare);
  removeTree(lentBeside(staged));
  if (own.length === 0) return staged;
  makeFolder(lentBeside(staged));
  duplicateTree(privateFolder(user), own, lentBeside(staged));
  return staged;
}

/**
 * On the lab: tells the board where this connection stages, and lends it the user's own files.
 * Resolves to what takes that back.
 */
export async function lendStage(board: string, user: string): Promise<() => void> {
  const pointer = pointerFor(board);
  const live = new Set(listLiveStages().map((name) => POINTER_PREFIX + name));
  for (const name of namesIn(dirname(pointer))) {
    const isStale = name === basename(pointer) || !live.has(name);
    if (name.startsWith(POINTER_PREFIX) && isStale) removePointer(join(dirname(pointer), name));
  }
  try {
    fs.symlinkSync(await withAreaLocked(() => linkOwnFiles(user)), pointer);
  } catch (error) {
    removeEmptyStage();
    throw new Failure(`cannot pass uploads on to ${board}: ${causeOf(error)}; ask the lab's admin`);
  }
  return () => {
    removePointer(pointer);
    sweepStages();
  };
}

/** On the lab, with the area locked: the user's next upload then sends only what has changed. */
export async function keepAsBasis(received: string, user: string, limit: number): Promise<void> {
  const links = partPath('links');
  makeFolder(links);
  duplicateTree(received, walkTree(received), links);
  mergeTree(links, privateFolder(user));
  const stored = listStored();
  const spares = stored.filter(({ isSpare }) => isSpare);
  await evict(chooseVictims(sizeOf(stored) - limit, spares));
}

export interface Fetched {
  readonly tree: string;
  /** The next fetch then leaves these files out. */
  noteInstalled(): Promise<void>;
}

function versionOf({ path, stats }: TreeEntry): string {
  return `${identityOf(stats)} ${stats.birthtimeMs} ${path}`;
}

function readInstalled(): Set<string> {
  try {
    return new Set(JSON.parse(fs.readFileSync(stagePath(INSTALLED), 'utf8')) as string[]);
  } catch {
    return new Set();
  }
}

/** So it is on a full disk, where a turn without an upload must still work. */
function hasLabNoStage(board: string): boolean {
  const stage = join(stageFolderOf(labOf(board) ?? ''), 'uploads', 'stages', stageName());
  try {
    const isAbsent = (path: string): boolean => !fs.lstatSync(path, { throwIfNoEntry: false });
    return isAbsent(pointerFor(board)) && isAbsent(stage);
  } catch {
    return false;
  }
}

/** Fails if it cannot be read: taken for empty, it would let the board boot older files. */
function findLentStage(board: string): string {
  try {
    const source = fs.readlinkSync(pointerFor(board));
    fs.accessSync(source, fs.constants.R_OK | fs.constants.X_OK);
    return source;
  } catch (error) {
    throw new Failure(
      `${board} cannot read the lab's stage: ${causeOf(error)}; ask the lab's admin`,
    );
  }
}

/**
 * An unchanged disk is still the file that the lab once received, and our copy of it has kept that
 * file's time. Returns whether `destination` is now a link to that copy.
 */
function linkKeptDisk(user: string, destination: Buffer, { size, mtimeMs }: fs.Stats): boolean {
  const file = DISK_ROLES.map(diskFile).find((name) => String(destination) === partPath(name));
  if (!file) return false;
  const kept = statsAt(privateFolder(user), file);
  if (!kept?.isFile() || kept.size !== size || Math.abs(kept.mtimeMs - mtimeMs) > 0.002)
    return false;
  linkOrCopy(pathIn(privateFolder(user), file), destination, kept);
  return true;
}

/** Returns the folder that has the copies. */
async function copyFromLab(
  board: string,
  user: string,
  source: string,
  entries: readonly TreeEntry[],
): Promise<string> {
  const tree = partPath();
  makeStage();
  removeTree(tree);
  try {
    makeFolder(tree);
    if (diskShortage(tree, sizeOf(entries)) > 0) {
      await withAreaLocked(() => freeDisk(tree, user, sizeOf(entries)));
    }
    duplicateTree(
      source,
      entries,
      tree,
      (from, to, stats) => linkKeptDisk(user, to, stats) || copyEntry(from, to, stats),
    );
    return tree;
  } catch (error) {
    removeTree(tree);
    throw new Failure(`cannot copy the upload to ${board}: ${causeOf(error)}; ask the lab's admin`);
  }
}

/** On a board: copies what this connection has staged on the lab since the last upload. */
export async function fetchFromLab(user: string): Promise<Fetched | undefined> {
  const board = fromLab() && ownAccount();
  if (!board || hasLabNoStage(board)) return undefined;
  const source = findLentStage(board);
  const staged = walkTree(source);
  const installed = readInstalled();
  const fresh = staged.filter((entry) => !installed.has(versionOf(entry)));
  if (fresh.length === 0) return undefined;
  const wanted = new Set(fresh.flatMap(({ path }) => [...foldersAbove(path), path]));
  const entries = staged.filter(({ path }) => wanted.has(path));
  const tree = await copyFromLab(board, user, source, entries);
  const versions = JSON.stringify(staged.map(versionOf));
  return { tree, noteInstalled: () => replaceFile(stagePath(INSTALLED), versions) };
}

/** On a board: copies the files that the user keeps on the lab, if any, and returns their folder. */
export async function fetchLentFiles(user: string): Promise<string | undefined> {
  const board = fromLab() && ownAccount();
  if (!board || !statsAt(dirname(pointerFor(board)), basename(pointerFor(board)))) return undefined;
  const source = lentBeside(findLentStage(board));
  const entries = walkTree(source);
  return entries.length > 0 ? copyFromLab(board, user, source, entries) : undefined;
}
