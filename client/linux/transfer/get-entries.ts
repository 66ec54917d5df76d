// Gives each entry of a board's folder its own place on this machine, or fails.
import { isUtf8 } from 'node:buffer';
import { lstatSync } from 'node:fs';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { type FolderEntry, makeLocalFolder, pathInside, spelled } from './local-files.ts';

export interface BoardEntry {
  readonly kind: FolderEntry['kind'];
  /** Its path from the folder that was listed, which may be any bytes. */
  readonly name: Buffer;
}

const KINDS: Readonly<Record<string, FolderEntry['kind']>> = { f: 'file', d: 'folder' };

/** `list` is what `get_list` of board-get.sh prints. */
export function entriesOf(list: Buffer): BoardEntry[] {
  const entries = list.toString('latin1').split('\0').slice(0, -1);
  return entries.map((entry) => ({
    kind: KINDS[entry.charAt(0)] ?? 'other',
    name: Buffer.from(entry.slice('f./'.length), 'latin1'),
  }));
}

/** The same for two names that the file system takes for one, as where it ignores case. */
function identityOf(path: string): string | undefined {
  const stats = lstatSync(path, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.dev}:${stats.ino}`;
}

/** The board's files may be gone after this turn, so a name that has no place fails only at the end. */
export async function placeEntries(
  top: string,
  entries: readonly BoardEntry[],
  leaveOut: (path: string) => void,
  write: (local: string, path: string, index: number) => Promise<void>,
): Promise<void> {
  const placed = new Map<string, string>();
  const twins: string[] = [];
  const causes: string[] = [];
  makeLocalFolder(top);
  for (const [index, entry] of entries.entries()) {
    const path = entry.name.toString();
    if (entry.kind === 'other') {
      leaveOut(path);
      continue;
    }
    if (!isUtf8(entry.name)) {
      causes.push(`the name of ${spelled(entry.name)} is not UTF-8`);
      continue;
    }
    if (twins.some((twin) => path.startsWith(`${twin}/`))) continue;
    const local = pathInside(top, path);
    const earlier = placed.get(identityOf(local) ?? '');
    if (earlier !== undefined) {
      twins.push(path);
      causes.push(`${earlier} and ${path} are one name in ${top}`);
      continue;
    }
    if (entry.kind === 'folder') makeLocalFolder(local);
    else await write(local, path, index);
    const identity = identityOf(local);
    if (identity) placed.set(identity, path);
  }
  if (causes.length === 0) return;
  const more = causes.length > 1 ? `, and ${causes.length - 1} more cannot be kept` : '';
  const advice = 'the rest is copied; rename on the board, or fetch a tar archive';
  throw new Failure(`${causes[0]}${more}; ${advice}`, ExitStatus.commandFailed);
}
