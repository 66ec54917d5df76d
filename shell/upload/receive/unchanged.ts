// rsync reads and writes all of a file to find that it has not changed, which for a disk of
// gigabytes takes too long. So the client names the disk's version, and we remember the last one.
import { linkSync, readFileSync, unlinkSync } from 'node:fs';
import { replaceFile } from '../../../files/replace-file.ts';
import { ownStatsAt, pathIn } from '../disk/tree.ts';
import { identityOf } from '../store/ledger.ts';
import { isDisk, userPath } from '../store/users.ts';

/** The one file of an upload. */
export interface DiskVersion {
  readonly file: string;
  readonly version: string;
}

/** Reads `--disk=FILE:VERSION`. */
export function parseDiskFlag(word: string = ''): DiskVersion | undefined {
  const [, file = '', version = ''] = /^--disk=(.+):(\w{1,64})$/.exec(word) ?? [];
  return isDisk(file) ? { file, version } : undefined;
}

function recordPath(user: string, { file }: DiskVersion): string {
  return userPath(user, `${file}.version`);
}

function recordOf(folder: string, { file, version }: DiskVersion): string | undefined {
  const stats = ownStatsAt(folder, file);
  return stats?.isFile() ? `${version} ${identityOf(stats)}\n` : undefined;
}

/** Links the disk into `received` if one of `sources` still has the very file that was recorded. */
export function reuseDisk(
  user: string,
  disk: DiskVersion,
  sources: readonly string[],
  received: string,
): boolean {
  try {
    const record = readFileSync(recordPath(user, disk), 'utf8');
    const source = sources.find((folder) => recordOf(folder, disk) === record);
    if (!source) return false;
    linkSync(pathIn(source, disk.file), pathIn(received, disk.file));
    // Another user's upload may have taken the name since we looked.
    if (recordOf(received, disk) === record) return true;
    unlinkSync(pathIn(received, disk.file));
  } catch {
    // There is no record yet, or the file lies on another disk.
  }
  return false;
}

export async function recordDisk(user: string, disk: DiskVersion, received: string): Promise<void> {
  await replaceFile(recordPath(user, disk), recordOf(received, disk) ?? '', { mode: 0o600 });
}
