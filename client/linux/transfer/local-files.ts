// This machine's end of --put and --get.
import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
} from 'node:fs';
import { dirname, join, posix, resolve } from 'node:path';
import { replaceFile } from '../../../files/replace-file.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import { markAsOurs, refuseUsersFile } from '../../runtime/own-files.ts';
import type { CopyStep, Step } from '../../options/requests/system.ts';

export interface LocalFile {
  readonly content: Buffer;
  readonly mode: number;
}

/** A link to a file counts as that file. A link to a folder might lead in a circle. */
export interface FolderEntry {
  readonly kind: 'file' | 'folder' | 'other';
  /** From the folder that was listed. */
  readonly path: string;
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

/** A folder comes before what it holds. */
export function* listFolder(top: string, folder: string = ''): Generator<FolderEntry> {
  checkReadable(join(top, folder));
  for (const entry of readdirSync(join(top, folder), { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const isFile = existsSync(join(top, path)) && statSync(join(top, path)).isFile();
    yield { kind: entry.isDirectory() ? 'folder' : isFile ? 'file' : 'other', path };
    if (entry.isDirectory()) yield* listFolder(top, path);
  }
}

function checkReadable(path: string): void {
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

export function readLocalFile(path: string): LocalFile {
  checkReadable(path);
  return { content: readFileSync(path), mode: statSync(path).mode & 0o777 };
}

export function makeLocalFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw new Failure(`cannot make the folder ${path}: ${causeOf(error)}`);
  }
}

export async function writeLocalFile(path: string, content: Buffer, mode: number): Promise<void> {
  const isSame = (): boolean =>
    statSync(path).size === content.length && readFileSync(path).equals(content);
  refuseUsersFile(path, '--get', isSame);
  await replaceFile(path, content, { mode: mode & ~process.umask() }).catch((error: unknown) => {
    throw new Failure(`cannot write ${path}: ${causeOf(error)}`);
  });
  markAsOurs(path);
}
