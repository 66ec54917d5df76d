// How much may be on its way. Each connection may send upload_limit. Those who wait share that
// much, and leave a reserve on the disk; past that, their uploads pause until their turn.
import { join } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { formatBytes } from '../../account/quantities.ts';
import { OVER_UPLOAD_LIMIT, STATUS_NO_SUCH_BOARD } from '../../protocol.ts';
import { diskShortage } from '../disk/space.ts';
import { namesIn, sizeOf, type TreeEntry, walkTree } from '../disk/tree.ts';
import { BASIS, isPart, LENT, listLiveStages, stagePath, stagesFolder } from './stage-folder.ts';

/** For each user. Every turn of theirs begins by showing them all. */
const MAX_FILES = 100_000;

/** The user's own files are too large, so a retry cannot help. `size` says how large they are. */
export function overLimit(limit: number, size: string, cure: string = 'send less'): Failure {
  const excess = `${OVER_UPLOAD_LIMIT} of ${formatBytes(limit)} (upload_limit)`;
  return new Failure(`${excess}: ${size}; ${cure}, or ask the board's admin`);
}

/** Why `size` more does not fit beside the user's `ownSize`. `hasHolder` if that is another user. */
export function lackOfRoom(
  size: number,
  ownSize: number,
  limit: number,
  hasHolder: boolean,
): Failure {
  const takes = `it takes ${formatBytes(size)}`;
  if (size > limit) return overLimit(limit, takes);
  if (size + ownSize > limit) {
    const sizes = `${takes}, and your other files ${formatBytes(ownSize)}`;
    return overLimit(limit, sizes, 'make room with remove-files');
  }
  // That is the board's fault, and another board may have room.
  const excess = `${formatBytes(size)} more would take tftproot over its limit of ${formatBytes(limit)}`;
  const whose = hasHolder ? "the holder's, common" : 'common';
  const cure = `${hasHolder ? 'try again after this turn, or ' : ''}ask the board's admin`;
  return new Failure(`${whose} and admins' files leave no room: ${excess} (upload_limit); ${cure}`);
}

/** Folders count too. A client knows the refusal by its first words. */
export function requireFewFiles(count: number): void {
  if (count <= MAX_FILES) return;
  const limit = `${MAX_FILES.toLocaleString('en')} files for each user`;
  throw new Failure(`${OVER_UPLOAD_LIMIT} of ${limit}; send an archive, or see remove-files`);
}

/** For a client that says, before it queues, how much it is about to send. */
export function requireRoomFor(bytes: number, limit: number): void {
  if (!(bytes > limit)) return;
  const { message } = overLimit(limit, `it takes ${formatBytes(bytes)}`);
  throw new Failure(message, STATUS_NO_SUCH_BOARD);
}

/** What this connection's running uploads have received. */
export function listArriving(): TreeEntry[] {
  const parts = namesIn(stagePath()).filter(isPart);
  return parts.flatMap((part) => walkTree(stagePath(part, 'files')));
}

export function hasRoomForWaiters(limit: number): boolean {
  if (diskShortage(stagesFolder()) > 0) return false;
  try {
    const isLinks = (path: string): boolean => {
      const [name = '', inside] = path.split('/', 2);
      return name.startsWith(LENT) || (isPart(name) && inside === BASIS);
    };
    const staged = listLiveStages().flatMap((name) =>
      walkTree(join(stagesFolder(), name), isLinks),
    );
    return sizeOf(staged) <= limit;
  } catch {
    // Another upload holds a path too long to measure, and is about to fail of it.
    return false;
  }
}

export function noRoomOnTheWay(): Failure {
  const cause = "the server's disk is nearly full, or other uploads are using its room";
  return new Failure(`${cause}; try again later, or ask the admin`);
}
