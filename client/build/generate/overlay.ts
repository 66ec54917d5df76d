// Packs the folder of an `overlay` line. Names are bytes here, since they need not be UTF-8.
import { constants, lstatSync, readdirSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { causeOf } from '../../../text/failure.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { DERIVED_NAME } from '../../script/derived-name.ts';
import type { Overlay } from '../../script/plan.ts';
import { isClosed } from '../outputs.ts';
import { CpioWriter } from './cpio.ts';

const MAX_GIB = 2;
const MAX_FILES = 200_000;
const SLASH = Buffer.from('/');
/** Linux gives an existing folder the mode in the archive, so these must keep their usual one. */
const USUAL_MODES: Readonly<Partial<Record<string, number>>> = {
  'root/': 0o700,
  'tmp/': 0o1777,
  'var/tmp/': 0o1777,
};

function deviceNumbers(device: number): [major: number, minor: number] {
  return [(device >>> 8) & 0xfff, (device & 0xff) | ((device >>> 12) & 0xfff00)];
}

interface Member {
  readonly path: Buffer;
  readonly name: Buffer;
  readonly stats: Stats;
}

/**
 * A folder's name ends in a slash. Without it, Linux would replace a symlink of that name, such as
 * /lib, by an empty folder; with it, Linux follows the link.
 */
function* membersOf(folder: Buffer, folderName: Buffer): Generator<Member> {
  const entries = readdirSync(folder, { encoding: 'buffer' });
  for (const entry of entries.sort((one, other) => one.compare(other))) {
    // The folder may be the build folder, where this very archive is growing.
    if (DERIVED_NAME.test(entry.toString('latin1'))) continue;
    const path = Buffer.concat([folder, SLASH, entry]);
    const stats = lstatSync(path);
    const name = Buffer.concat([folderName, entry, ...(stats.isDirectory() ? [SLASH] : [])]);
    yield { path, name, stats };
    if (stats.isDirectory()) yield* membersOf(path, name);
  }
}

function forEachMember(
  root: string,
  name: string,
  where: string,
  visit: (member: Member) => void,
): void {
  try {
    if (!statSync(root).isDirectory()) throw new Error('it is not a folder');
    for (const member of membersOf(Buffer.from(root), Buffer.from(name))) visit(member);
  } catch (error) {
    const { path = root, syscall } = error as NodeJS.ErrnoException;
    if (syscall === 'write') throw error;
    throw usageError(`${where}: cannot add ${path} to the initrd: ${causeOf(error)}`);
  }
}

/** Refuses a folder that is too large, before any of it is read. */
export function surveyOverlay(
  { folder }: Overlay,
  buildDir: string,
  where: string,
): { hasClosedFile: boolean } {
  let files = 0;
  let bytes = 0;
  let hasClosedFile = false;
  forEachMember(resolve(buildDir, folder), '', where, ({ stats }) => {
    files++;
    if (stats.isFile()) bytes += stats.size;
    hasClosedFile ||= isClosed(stats);
    if (files <= MAX_FILES && bytes <= MAX_GIB * 2 ** 30) return;
    const limit = files > MAX_FILES ? `${MAX_FILES} files` : `${MAX_GIB} GiB`;
    throw new Error(`an overlay holds at most ${limit}; put more in a root`);
  });
  return { hasClosedFile };
}

function addMember(archive: CpioWriter, { path, name, stats }: Member): void {
  const entry = { name, mode: stats.mode, modifiedSeconds: stats.mtimeMs / 1000 };
  if (stats.isFile()) {
    // Linux writes into a file that is there, which changes all its hard links. It unlinks the
    // name only for an entry of another type, so a FIFO goes first.
    archive.add({ name, mode: constants.S_IFIFO });
    archive.addFile(entry, path, stats.size);
  } else if (stats.isSymbolicLink()) archive.add(entry, readlinkSync(path, 'buffer'));
  else archive.add({ ...entry, device: deviceNumbers(stats.rdev) });
}

export function packOverlay(
  { folder, destination }: Overlay,
  buildDir: string,
  where: string,
  descriptor: number,
): void {
  const archive = new CpioWriter(descriptor);
  let name = '';
  for (const part of destination.split('/').filter(Boolean)) {
    name += `${part}/`;
    archive.add({
      name: Buffer.from(name),
      mode: constants.S_IFDIR | (USUAL_MODES[name] ?? 0o755),
    });
  }
  forEachMember(resolve(buildDir, folder), name, where, (member) => addMember(archive, member));
  archive.end();
}
