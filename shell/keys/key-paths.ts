// The files that hold an account's keys.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
import { homeFolder } from '../account/home.ts';
import { sharedFolderOf } from '../account/membership.ts';

export function keyFilePath(home: string = homeFolder()): string {
  return join(home, '.ssh', 'authorized_keys');
}

export function removalsPath(): string {
  return join(homeFolder(), '.ssh', 'novaboot-removed-keys');
}

export function labKeysCopyPath(board: string): string {
  return join(sharedFolderOf(board), 'lab-keys');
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
