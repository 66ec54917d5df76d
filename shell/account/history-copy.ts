// A board keeps a copy of its history where its lab can read it. To list turns, the lab would
// otherwise have to start a shell on each board.
import * as fs from 'node:fs';
import { errorCode } from '../../text/failure.ts';
import { statePath } from './home.ts';
import { ownAccount, sharedFolderOf } from './membership.ts';

/** A history's first bytes hold a time, so they tell it from the one that it has replaced. */
const HEAD_BYTES = 64;

function bytesOf(file: number, start: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, fs.readSync(file, bytes, 0, length, start));
}

function withFile<T>(path: string, flags: number, use: (file: number, size: number) => T): T {
  const file = fs.openSync(path, flags, 0o640);
  try {
    const stats = fs.fstatSync(file);
    if (!stats.isFile()) throw new Error('it is no regular file');
    return use(file, stats.size);
  } finally {
    fs.closeSync(file);
  }
}

/** In the shared folder, a link could lead to the lab's own files, and a FIFO would block. */
function withCopy<T>(path: string, flags: number, use: (file: number, size: number) => T): T {
  return withFile(path, flags | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK, use);
}

function removeCopy(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch {
    // There was none.
  }
}

/** Each byte goes to its own offset, so two shells may do this at once. */
function catchUp(path: string, copyPath: string): void {
  const { O_RDONLY, O_RDWR, O_CREAT } = fs.constants;
  if (!fs.existsSync(path)) return removeCopy(copyPath);
  withCopy(copyPath, O_RDWR | O_CREAT, (copy, copied) =>
    withFile(path, O_RDONLY, (original, size) => {
      const isSame = bytesOf(copy, 0, HEAD_BYTES).equals(bytesOf(original, 0, HEAD_BYTES));
      const start = isSame && copied <= size ? copied : 0;
      if (start < copied) fs.ftruncateSync(copy);
      // The lab reads through the folder's group, whatever our umask is.
      if (start === 0) fs.fchmodSync(copy, 0o640);
      const rest = bytesOf(original, start, size - start);
      if (fs.writeSync(copy, rest, 0, rest.length, start) < rest.length) throw new Error('no room');
    }),
  );
}

/** For a board. Never throws: after a failure there is no copy, and the lab asks the board. */
export function updateCopies(names: readonly string[]): void {
  const board = ownAccount();
  if (board === undefined || !fs.existsSync(sharedFolderOf(board))) return;
  const copyOf = (name: string): string => `${sharedFolderOf(board)}/${name}`;
  try {
    for (const name of names) catchUp(statePath(name), copyOf(name));
  } catch {
    for (const name of names) removeCopy(copyOf(name));
  }
}

/** A board can then neither update its copies nor remove them. */
export function isSharedFolderReadOnly(board: string): boolean {
  try {
    fs.accessSync(sharedFolderOf(board), fs.constants.W_OK);
    return false;
  } catch (error) {
    return errorCode(error) === 'EROFS';
  }
}

/** Undefined if there is no such file, or if a board's admin has put something else in its place. */
export function readSharedFile(path: string, maxBytes: number): string | undefined {
  try {
    return withCopy(path, fs.constants.O_RDONLY, (copy, size) =>
      size > maxBytes ? undefined : bytesOf(copy, 0, size).toString(),
    );
  } catch {
    return undefined;
  }
}

/** For a small file that only one shell at a time writes. A reader gets the old or the new. */
export function replaceSharedFile(path: string, text: string): void {
  const { O_WRONLY, O_CREAT, O_EXCL } = fs.constants;
  const draft = `${path}.draft`;
  removeCopy(draft);
  withCopy(draft, O_WRONLY | O_CREAT | O_EXCL, (file) => {
    fs.fchmodSync(file, 0o640);
    fs.writeFileSync(file, text);
  });
  fs.renameSync(draft, path);
}
