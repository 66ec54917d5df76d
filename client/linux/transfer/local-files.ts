// This machine's end of --put and --get.
import { accessSync, constants, existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, posix, resolve } from 'node:path';
import { replaceFile } from '../../../files/replace-file.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { usageError } from '../../ground/exit-status.ts';
import type { CopyStep, Step } from '../../options/requests/system.ts';

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

function destinationOf({ local, remote }: CopyStep): string {
  return local.endsWith('/') || isFolder(local) ? join(local, posix.basename(remote)) : local;
}

function checkReadable(path: string): void {
  if (isFolder(path)) {
    throw usageError(`--put: ${path} is a folder; pack it with tar, or use an overlay line`);
  }
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    throw usageError(`--put: cannot read ${path}: ${causeOf(error)}`);
  }
}

/** Missing folders will be made, so the nearest one that exists decides. */
function checkWritable(path: string): void {
  if (isFolder(path)) throw usageError(`--get: cannot write ${path}: it is a folder`);
  const isDevice = existsSync(path) && !statSync(path).isFile();
  let folder = dirname(resolve(path));
  while (!existsSync(folder)) folder = dirname(folder);
  try {
    accessSync(isDevice ? path : `${folder}/`, constants.W_OK);
  } catch (error) {
    throw usageError(`--get: cannot write ${path}: ${causeOf(error)}`);
  }
}

/** Finds a wrong name before it has cost a board's time. */
export function checkLocalFiles(steps: readonly Step[]): void {
  const fetched = new Set<string>();
  for (const step of steps) {
    if (step.kind === 'put' && !fetched.has(resolve(step.local))) checkReadable(step.local);
    if (step.kind !== 'get') continue;
    checkWritable(destinationOf(step));
    fetched.add(resolve(destinationOf(step)));
  }
}

export function readLocalFile(path: string): { content: Buffer; mode: number } {
  checkReadable(path);
  return { content: readFileSync(path), mode: statSync(path).mode & 0o777 };
}

export async function writeLocalFile(step: CopyStep, content: Buffer, mode: number): Promise<void> {
  const path = destinationOf(step);
  await replaceFile(path, content, { mode: mode & ~process.umask() }).catch((error: unknown) => {
    throw new Failure(`cannot write ${path}: ${causeOf(error)}`);
  });
}
