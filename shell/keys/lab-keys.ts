// A lab's keys also open its boards: sshd reads them from the lab's own file at each login.
// A board cannot read that file, so the lab gives it a copy, by which it judges open connections.
import * as fs from 'node:fs';
import { debug } from '../../text/debug.ts';
import { causeOf } from '../../text/failure.ts';
import { boardsOf, labOf, ownAccount } from '../account/membership.ts';
import { changeTimeOf, keyFilePath, labKeysCopyPath, readKeys } from './key-paths.ts';
import { labKeysCopyPaths } from './key-paths.ts';

export function labOfThisBoard(): string | undefined {
  const account = ownAccount();
  return account && labOf(account);
}

/** Those whose keys open this account. */
export function keyFiles(): string[] {
  const board = ownAccount();
  return [keyFilePath(), ...(board && labOf(board) ? [labKeysCopyPath(board)] : [])];
}

/** For the admin of a board in a lab, who would take the board's own keys for all there are. */
export function whereLabKeysAre(): string | undefined {
  const lab = labOfThisBoard();
  return lab && `the keys of the lab also open this board; see ssh ${lab}@SERVER list-keys`;
}

/** The AuthorizedKeysCommand of a lab's boards. sshd runs it as the lab, and expands % in it. */
export function labKeysCommand(keyFile: string): string {
  return `/bin/cat "${keyFile.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
}

/** Returns why it failed. The board's admin can plant links in this folder, so nothing here follows one. */
function placeCopy(copy: string, keys: Buffer, version: Date): string | undefined {
  const draft = `${copy}.${process.pid}.new`;
  try {
    const descriptor = fs.openSync(draft, 'wx');
    try {
      fs.writeFileSync(descriptor, keys);
      fs.fchmodSync(descriptor, 0o644);
      fs.futimesSync(descriptor, version, version);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(draft, copy);
    return undefined;
  } catch (error) {
    debug(`cannot write ${copy}: ${causeOf(error)}`);
    // A board must not go on trusting an old copy, as on a full disk. `check` reports a missing one.
    for (const path of [draft, copy]) {
      try {
        fs.unlinkSync(path);
      } catch {
        // It was not there, or the disk is read-only.
      }
    }
    return causeOf(error);
  }
}

function isCopyOf(version: Date, copy: string): boolean {
  try {
    return Math.round(fs.lstatSync(copy).mtimeMs) === version.getTime();
  } catch {
    return false;
  }
}

/**
 * Run as the lab. Returns the boards that could not be given the keys, each as `BOARD (CAUSE)`.
 * A copy's modification time says which version of the key file it holds.
 */
export function copyKeysToBoards(lab: string): string[] {
  const versionNow = (): Date => new Date(Math.round(changeTimeOf(keyFilePath()) ?? 0));
  const version = versionNow();
  const boards = boardsOf(lab);
  const stale = boards.flatMap(labKeysCopyPaths).filter((copy) => !isCopyOf(version, copy));
  if (stale.length === 0) return [];
  const keys = readKeys(keyFilePath());
  const causes = new Map(stale.map((copy) => [copy, placeCopy(copy, keys, version)]));
  // Another shell may have placed a newer version, which we have just replaced.
  if (versionNow().getTime() !== version.getTime()) return copyKeysToBoards(lab);
  return boards.flatMap((board) => {
    const cause = causes.get(labKeysCopyPath(board));
    return cause === undefined ? [] : `${board} (${cause})`;
  });
}
