// Moves a finished upload from its staging folder into tftproot, each file by one rename.
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
} from 'node:fs';
import { posix } from 'node:path';
import { Failure } from '../../text/failure.ts';
import { isInwardTarget, leadsOutside } from './links.ts';
import { STAGING_PREFIX } from './staging.ts';
import { displayPath, pathIn, type TreeEntry } from './tree.ts';

/** What `rsync --munge-links` puts before a link's target, so that nothing can follow it. */
const MUNGE_PREFIX = '/rsyncd-munged/';
/** No set-ID bits, and nothing that other accounts of the server could change. */
const ALLOWED_MODE = 0o755;

/** Fails before anything has changed if the upload cannot be installed whole. */
export function checkFits(staged: readonly TreeEntry[], present: readonly TreeEntry[]): void {
  const folders = new Set(
    present.filter(({ stats }) => stats.isDirectory()).map(({ path }) => path),
  );
  for (const { path, stats } of staged) {
    if (path.startsWith(STAGING_PREFIX))
      throw new Failure(`the name ${displayPath(path)} is reserved`);
    if (!stats.isDirectory() && folders.has(path)) {
      throw new Failure(
        `${displayPath(path)} is a folder on the server; upload under another name`,
      );
    }
  }
}

function installFolder(destination: Buffer, mode: number): void {
  const present = lstatSync(destination, { throwIfNoEntry: false });
  if (present?.isDirectory()) return;
  // A link in the folder's place is replaced, never followed.
  if (present) unlinkSync(destination);
  mkdirSync(destination, (mode & ALLOWED_MODE) | 0o700);
}

/** Restores the link's real target, unless that leads out of `root`. */
function unmungeLink(source: Buffer, path: string, root: string): boolean {
  const target = readlinkSync(source, 'latin1').slice(MUNGE_PREFIX.length);
  const resolved = posix.join(posix.dirname(path), target);
  if (!isInwardTarget(path, target) || leadsOutside(root, resolved)) return false;
  unlinkSync(source);
  symlinkSync(Buffer.from(target, 'latin1'), source);
  return true;
}

/** Returns a line for each entry that was left out. */
export function installUpload(files: string, staged: readonly TreeEntry[], root: string): string[] {
  const skipped: string[] = [];
  for (const { path, stats } of staged) {
    const [source, destination] = [pathIn(files, path), pathIn(root, path)];
    if (stats.isDirectory()) {
      installFolder(destination, stats.mode);
    } else if (stats.isFile()) {
      chmodSync(source, (stats.mode & ALLOWED_MODE) | 0o600);
      renameSync(source, destination);
    } else if (stats.isSymbolicLink() && unmungeLink(source, path, root)) {
      renameSync(source, destination);
    } else {
      const why = stats.isSymbolicLink() ? 'a link that leads out of tftproot' : 'a special file';
      skipped.push(`skipped ${displayPath(path)}: ${why}`);
      unlinkSync(source);
    }
  }
  for (const { path, stats } of staged.toReversed()) {
    if (stats.isDirectory()) rmdirSync(pathIn(files, path));
  }
  return skipped;
}
