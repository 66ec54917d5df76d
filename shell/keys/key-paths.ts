// The files that hold an account's keys.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
import { homeFolder } from '../account/home.ts';
import { sharedFolderOf, spareQueueOf } from '../account/membership.ts';

const LAB_KEYS = 'lab-keys';

export function keyFilePath(home: string = homeFolder()): string {
  return join(home, '.ssh', 'authorized_keys');
}

export function removalsPath(): string {
  return join(homeFolder(), '.ssh', 'novaboot-removed-keys');
}

/** Where a lab puts its keys for this board. Root makes the spare folder only for a failing disk. */
export function labKeysCopyPaths(board: string): string[] {
  const folders = [spareQueueOf(board), sharedFolderOf(board)].filter(existsSync);
  return folders.map((folder) => join(folder, LAB_KEYS));
}

/** The copy that the board goes by. On a read-only disk, that in the shared folder is out of date. */
export function labKeysCopyPath(board: string): string {
  const spare = join(spareQueueOf(board), LAB_KEYS);
  return existsSync(spare) ? spare : join(sharedFolderOf(board), LAB_KEYS);
}

/** A missing file is an empty one. */
export function readKeys(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return Buffer.alloc(0);
    throw new Failure(`cannot read ${path}: ${causeOf(error)}`);
  }
}

/** In milliseconds. Unlike the modification time, it also shows that a backup was put back. */
export function changeTimeOf(path: string): number | undefined {
  try {
    return statSync(path).ctimeMs;
  } catch {
    return undefined;
  }
}
