// Tells our earlier output from a file that the user wrote. Ours has a mark in the last digits of
// its modification time, so nothing is stored, and any edit takes the mark away.
import { type BigIntStats, statSync, utimesSync } from 'node:fs';
import { usageError } from './exit-status.ts';

const PERIOD_MICROSECONDS = 100_000;
const MARK_MICROSECONDS = 60_013;

/** Undefined for a device, a pipe or a folder too: writing to those loses nothing. */
export function plainFileAt(path: string): BigIntStats | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? stats : undefined;
  } catch {
    return undefined;
  }
}

/** Call it after each write. */
export function markAsOurs(path: string): void {
  const stats = plainFileAt(path);
  if (!stats) return;
  const written = Number(stats.mtimeNs / 1000n);
  const marked = written - ((written - MARK_MICROSECONDS) % PERIOD_MICROSECONDS);
  try {
    // The half makes up for rounding.
    utimesSync(path, stats.atime, (marked + 0.5) / 1e6);
  } catch {
    // Only a file's owner may set its time. The next run then asks for the file to be removed.
  }
}

/** `isOfItsKind` may vouch for a file without the mark, such as one that the Perl client wrote. */
export function isUsersFile(path: string, isOfItsKind?: () => boolean): boolean {
  const stats = plainFileAt(path);
  if (!stats || stats.size === 0n) return false;
  // FAT and its like round all times, and so cannot hold the mark.
  if (stats.ctimeNs % 1_000_000n === 0n) return false;
  const isMarked = Number(stats.mtimeNs / 1000n) % PERIOD_MICROSECONDS === MARK_MICROSECONDS;
  return !isMarked && !isOfItsKind?.();
}

export function refuseUsersFile(path: string, writer: string, isOfItsKind?: () => boolean): void {
  if (!isUsersFile(path, isOfItsKind)) return;
  throw usageError(
    `${writer}: will not overwrite ${path}, which is not as novaboot wrote it; remove it, or choose another name`,
  );
}
