// This machine's end of --put and --get.
import { isUtf8 } from 'node:buffer';
import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  openSync,
  closeSync,
  createReadStream,
  readSync,
  renameSync,
  chmodSync,
  writeFileSync,
  statSync,
} from 'node:fs';
import { dirname, join, posix, resolve } from 'node:path';
import { replaceFile } from '../../../files/replace-file.ts';
import { causeOf, errorCode, Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import { isUsersFile, markAsOurs, refuseUsersFile } from '../../runtime/own-files.ts';
import type { CopyStep, Step } from '../../options/requests/system.ts';

const CHUNK_BYTES = 1 << 20;

/** A link to a file counts as that file. A link to a folder might lead in a circle. */
export interface FolderEntry {
  readonly kind: 'file' | 'folder' | 'other';
  /** From the folder that was listed. */
  readonly path: string;
}

/** Nobody but us may write a copy, whatever the board allowed. */
function modeOfCopy(mode: number): number {
  return ((mode & 0o755) | 0o600) & ~process.umask();
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** What a copy of `path` is called in a folder. Of `.`, `..` and `~`, the contents go there. */
export function lastName(path: string): string {
  const name = posix.basename(path);
  return name === '..' || /^~\/*$/.test(path) ? '.' : name;
}

export function destinationOf({ local, remote }: CopyStep): string {
  return local.endsWith('/') || isFolder(local) ? join(local, lastName(remote)) : local;
}

/** `path` comes from the board, and must not lead out of `top`, by itself or through a link. */
export function pathInside(top: string, path: string): string {
  let inside = top;
  for (const name of path.split('/')) {
    inside = join(inside, name);
    if (
      ['', '.', '..'].includes(name) ||
      lstatSync(inside, { throwIfNoEntry: false })?.isSymbolicLink()
    )
      throw new Failure(`"${excerpt(path)}" could lead out of ${top}`, ExitStatus.commandFailed);
  }
  return inside;
}

/** A name that is not UTF-8, as `ls -b` shows it. */
export function spelled(name: Buffer): string {
  return name
    .toString('latin1')
    .replace(/[\x80-\xff]/g, (byte) => `\\${byte.charCodeAt(0).toString(8)}`);
}

/** A folder comes before what it holds. */
export function* listFolder(top: string, folder: string = ''): Generator<FolderEntry> {
  checkReadable(join(top, folder));
  for (const entry of readdirSync(join(top, folder), { withFileTypes: true, encoding: 'buffer' })) {
    const path = join(folder, entry.name.toString());
    if (!isUtf8(entry.name))
      throw usageError(
        `--put: the name of ${join(top, folder, spelled(entry.name))} is not UTF-8; rename it, or send a tar archive`,
      );
    const isFile =
      entry.isFile() || (existsSync(join(top, path)) && statSync(join(top, path)).isFile());
    yield { kind: entry.isDirectory() ? 'folder' : isFile ? 'file' : 'other', path };
    if (entry.isDirectory()) yield* listFolder(top, path);
  }
}

export function checkReadable(path: string): void {
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    throw usageError(`--put: cannot read ${path}: ${causeOf(error)}`);
  }
}

/** Missing folders will be made, so the nearest one that exists decides. */
function checkWritable(path: string): void {
  const isDevice = existsSync(path) && !statSync(path).isFile() && !isFolder(path);
  let folder = isFolder(path) ? path : dirname(resolve(path));
  while (!existsSync(folder)) folder = dirname(folder);
  try {
    accessSync(isDevice ? path : `${folder}/`, constants.W_OK);
  } catch (error) {
    throw usageError(`--get: cannot write ${path}: ${causeOf(error)}`);
  }
}

/** Finds a wrong name before it has cost a board's time. */
export function checkLocalFiles(steps: readonly Step[]): void {
  const fetched: string[] = [];
  for (const step of steps) {
    if (step.kind === 'get') {
      checkWritable(destinationOf(step));
      fetched.push(join(resolve(destinationOf(step)), '/'));
    }
    if (step.kind !== 'put' || fetched.some((path) => `${resolve(step.local)}/`.startsWith(path)))
      continue;
    checkReadable(step.local);
    for (const { kind, path } of isFolder(step.local) ? listFolder(step.local) : [])
      if (kind === 'file') checkReadable(join(step.local, path));
  }
}

export async function* readLocalFile(path: string): AsyncGenerator<Buffer, void> {
  try {
    yield* createReadStream(path, { highWaterMark: CHUNK_BYTES });
  } catch (error) {
    throw usageError(`--put: cannot read ${path}: ${causeOf(error)}`);
  }
}

export function warnLeftOut(io: Io, title: string, path: string): void {
  io.warn(`${title}: left out ${path}, which is no file, folder or link to a file`);
}

export function makeLocalFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw new Failure(`cannot make the folder ${path}: ${causeOf(error)}`);
  }
}

export function cannotWrite(path: string, error: unknown): Failure {
  return error instanceof Failure ? error : new Failure(`cannot write ${path}: ${causeOf(error)}`);
}

/** `fill` gives the content to `write`. A file of the user's is replaced only by its like. */
export async function writeLocalFile(
  path: string,
  mode: number,
  fill: (write: (bytes: Buffer) => void) => Promise<void>,
): Promise<void> {
  let usersFile: number | undefined;
  const expect = (bytes: Buffer, length: number): void => {
    if (usersFile === undefined) return;
    const old = Buffer.alloc(length);
    if (!bytes.equals(old.subarray(0, readSync(usersFile, old)))) refuseUsersFile(path, '--get');
  };
  const content = async (descriptor: number): Promise<void> => {
    await fill((bytes) => {
      try {
        expect(bytes, bytes.length);
        writeFileSync(descriptor, bytes);
      } catch (error) {
        throw cannotWrite(path, error);
      }
    });
    expect(Buffer.alloc(0), 1);
  };
  try {
    if (isUsersFile(path)) usersFile = openSync(path, 'r');
    await replaceFile(path, content, { mode: modeOfCopy(mode) });
  } catch (error) {
    // Anything but a system call's error is the board's, or an interruption.
    throw errorCode(error) ? cannotWrite(path, error) : error;
  } finally {
    if (usersFile !== undefined) closeSync(usersFile);
  }
  markAsOurs(path);
}

/** Makes the whole file `draft` take the place of `path`, as `writeLocalFile` would. */
export async function placeLocalFile(draft: string, path: string, mode: number): Promise<void> {
  const old = lstatSync(path, { throwIfNoEntry: false });
  try {
    if (!old || (old.isFile() && !isUsersFile(path))) {
      chmodSync(draft, modeOfCopy(mode));
      renameSync(draft, path);
      return markAsOurs(path);
    }
  } catch (error) {
    if (errorCode(error) !== 'EXDEV') throw cannotWrite(path, error);
  }
  await writeLocalFile(path, mode, async (write) => {
    for await (const chunk of readLocalFile(draft)) write(chunk);
  });
}
