// Makes what has been received fit for tftproot.
import { chmodSync, readlinkSync, symlinkSync, unlinkSync } from 'node:fs';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { isInwardTarget, skippedLink } from '../disk/links.ts';
import { FOLDER_MODE } from '../disk/move.ts';
import { isReserved } from '../disk/tftproot.ts';
import { displayPath, pathIn, walkTree } from '../disk/tree.ts';

/** What `rsync --munge-links` puts before a link's target, so that nothing can follow it. */
const MUNGE_PREFIX = '/rsyncd-munged/';
/** Twice what TFTP can ask for, and short enough to stay a valid path in any of our folders. */
const MAX_PATH_BYTES = 1024;

/** Restores the link's real target, unless that leads out of the tree. */
function unmungeLink(link: Buffer, path: string): boolean {
  const target = readlinkSync(link, 'latin1').slice(MUNGE_PREFIX.length);
  unlinkSync(link);
  if (!isInwardTarget(path, target)) return false;
  symlinkSync(Buffer.from(target, 'latin1'), link);
  return true;
}

export function requireFitPath(path: string): void {
  if (isReserved(path)) throw new Failure(`the name ${displayPath(path)} is reserved`);
  if (path.length > MAX_PATH_BYTES) {
    throw new Failure(`the path ${excerpt(displayPath(path))} is over ${MAX_PATH_BYTES} bytes`);
  }
}

/** The TFTP server, another account, can read it and cannot change it. No set-ID bit stays. */
export function fileMode(asked: number): number {
  return asked & 0o111 ? 0o755 : 0o644;
}

/** Returns a line for each entry that was left out. */
export function vetReceived(folder: string): string[] {
  const skipped: string[] = [];
  for (const { path, stats } of walkTree(folder)) {
    const entry = pathIn(folder, path);
    requireFitPath(path);
    if (stats.isDirectory()) {
      chmodSync(entry, FOLDER_MODE);
    } else if (stats.isFile()) {
      chmodSync(entry, fileMode(stats.mode));
    } else if (stats.isSymbolicLink()) {
      if (!unmungeLink(entry, path)) skipped.push(skippedLink(path));
    } else {
      unlinkSync(entry);
      skipped.push(`skipped ${displayPath(path)}: a special file`);
    }
  }
  return skipped;
}
