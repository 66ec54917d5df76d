// Says which entries of tftproot are some user's. All else is the admin's, and so is a file that
// has been replaced since it was listed. An entry is listed before it appears, so a kill orphans none.
import { closeSync, openSync, readFileSync, readSync, rmSync, type Stats, statSync } from 'node:fs';
import { replaceFile } from '../../../files/replace-file.ts';
import { haveSameContent } from '../disk/compare.ts';
import { pathIn, statsAt } from '../disk/tree.ts';
import { areaPath } from './area.ts';
import { privateFolder } from './users.ts';

const FOLDER = 'folder';
const SAMPLE_BYTES = 48;

export interface LedgerEntry {
  readonly path: string;
  readonly user: string;
  readonly identity: string;
  /** For a private file: the identity of the original in the user's folder. */
  readonly original?: string;
  /** For a private file: some bytes of its middle and its end. */
  readonly samples?: readonly string[];
  /** For a private file: shown under uploads=private, where it may cover a common one. */
  readonly mayCover?: boolean;
  /** A file of run_novaboot's, or one that a lab has lent. It has no original, and goes at the next turn. */
  readonly isForTurn?: boolean;
}

/** `shown`: copies of private files. `owners`: files uploaded into a shared tftproot. */
export type LedgerName = 'shown' | 'owners';

export function ledgerPath(name: LedgerName): string {
  return areaPath(`${name}.json`);
}

export function identityOf(stats: Stats): string {
  return stats.isDirectory() ? FOLDER : `${stats.ino} ${stats.size} ${stats.mtimeMs}`;
}

export function isListedFolder({ identity }: LedgerEntry): boolean {
  return identity === FOLDER;
}

export function samplesOf(file: Buffer | string, size: number): string[] {
  const length = Math.min(SAMPLE_BYTES, size);
  const descriptor = openSync(file, 'r');
  try {
    return [Math.floor((size - length) / 2), size - length].map((place) => {
      const bytes = Buffer.alloc(length);
      return bytes.toString('base64', 0, readSync(descriptor, bytes, 0, length, place));
    });
  } finally {
    closeSync(descriptor);
  }
}

/** A reset_cmd may pad, sign or touch a user's image, which makes it no less theirs. */
function isAltered(root: string, { path, identity, samples }: LedgerEntry, stats: Stats): boolean {
  const [inode, size = 0] = identity.split(' ').map(Number);
  if (!samples || stats.ino !== inode || size === 0) return false;
  return samplesOf(pathIn(root, path), size).some((sample, index) => sample === samples[index]);
}

/** A copy may round a time down to the microsecond, or as tar does to the second. */
function isKeptTime(present: number, listed: number): boolean {
  return Math.abs(present - listed) < 0.002 || present === Math.floor(listed / 1000) * 1000;
}

/**
 * Whether a backup, or a move to another disk, has made this file from the one that was listed.
 * That changes its inode, and perhaps its time. Otherwise the admin has put it there.
 */
function isRestored(root: string, item: LedgerEntry, stats: Stats): boolean {
  const [inode, size, time = NaN] = item.identity.split(' ').map(Number);
  if (stats.isDirectory() || stats.size !== size) return false;
  const hasKeptTime = isKeptTime(stats.mtimeMs, time);
  const folder = privateFolder(item.user);
  const original = item.original === undefined ? undefined : statsAt(folder, item.path);
  if (original?.size !== size) return hasKeptTime;
  // A write in place changes both names of a hard link, so comparing them would prove nothing.
  if (original.ino === stats.ino && original.dev === stats.dev) {
    return hasKeptTime || stats.ino !== inode;
  }
  const isHomeNew = identityOf(original) !== item.original;
  const isRootNew = statSync(root).birthtimeMs > (statsAt(areaPath(), 'shown.json')?.mtimeMs ?? 0);
  return (
    (hasKeptTime || isHomeNew || isRootNew) &&
    haveSameContent(pathIn(root, item.path), pathIn(folder, item.path))
  );
}

/** What is in tftproot, if it still is what the entry says. */
export function stillThere(root: string, item: LedgerEntry): Stats | undefined {
  const stats = statsAt(root, item.path);
  if (!stats || identityOf(stats) === item.identity) return stats;
  return isRestored(root, item, stats) || isAltered(root, item, stats) ? stats : undefined;
}

function isLedgerEntry(value: Partial<LedgerEntry> | null): boolean {
  return [value?.path, value?.user, value?.identity].every((field) => typeof field === 'string');
}

/** A folder comes before its content. A damaged ledger lists nothing. */
export function readLedger(name: LedgerName): LedgerEntry[] {
  try {
    const listed = (JSON.parse(readFileSync(ledgerPath(name), 'utf8')) as LedgerEntry[]).filter(
      isLedgerEntry,
    );
    return listed.sort((left, right) => (left.path < right.path ? -1 : 1));
  } catch {
    return [];
  }
}

export async function writeLedger(name: LedgerName, listed: readonly LedgerEntry[]): Promise<void> {
  if (listed.length === 0) return rmSync(ledgerPath(name), { force: true });
  await replaceFile(ledgerPath(name), JSON.stringify(listed), { mode: 0o600, draftName: 'draft' });
}
