// How much may be on its way. Each connection may send upload_limit. Those who wait share that
// much, and leave a reserve on the disk; past that, their uploads pause until their turn.
import { join } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { formatBytes } from '../../account/quantities.ts';
import { OVER_UPLOAD_LIMIT, STATUS_NO_SUCH_BOARD } from '../../protocol.ts';
import { diskShortage } from '../disk/space.ts';
import { namesIn, sizeOf, type TreeEntry, walkTree } from '../disk/tree.ts';
import { BASIS, isPart, listLiveStages, stagePath, stagesFolder } from './stage-folder.ts';

/** For each user. Every turn of theirs begins by showing them all. */
const MAX_FILES = 100_000;

/** The user's own files are too large, so a retry cannot help. `size` says how large they are. */
export function overLimit(limit: number, size: string, cure: string = 'send less'): Failure {
  const excess = `${OVER_UPLOAD_LIMIT} of ${formatBytes(limit)} (upload_limit)`;
  return new Failure(`${excess}: ${size}; ${cure}, or ask the board's admin`);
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
    const isBasis = (path: string): boolean => {
      const [part = '', inside] = path.split('/', 2);
      return isPart(part) && inside === BASIS;
    };
    const staged = listLiveStages().flatMap((name) =>
      walkTree(join(stagesFolder(), name), isBasis),
    );
    return sizeOf(staged) <= limit;
  } catch {
    // Another upload holds a path too long to measure, and is about to fail of it.
    return false;
  }
}
