// Packs the folder of an `overlay` line. Names are bytes here, since they need not be UTF-8.
import { constants, lstatSync, readdirSync, readlinkSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { causeOf } from '../../../text/failure.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { DERIVED_NAME } from '../../script/derived-name.ts';
import type { Overlay } from '../../script/plan.ts';
import { CpioWriter } from './cpio.ts';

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

/**
 * A folder's name ends in a slash. Without it, Linux would replace a symlink of that name, such as
 * /lib, by an empty folder; with it, Linux follows the link.
 */
function addContents(archive: CpioWriter, folder: Buffer, folderName: Buffer): void {
  const entries = readdirSync(folder, { encoding: 'buffer' });
  for (const entry of entries.sort((one, other) => one.compare(other))) {
    // The folder may be the build folder, where this very archive is growing.
    if (DERIVED_NAME.test(entry.toString('latin1'))) continue;
    const path = Buffer.concat([folder, SLASH, entry]);
    const stats = lstatSync(path);
    const name = Buffer.concat([folderName, entry, ...(stats.isDirectory() ? [SLASH] : [])]);
    const member = { name, mode: stats.mode, modifiedSeconds: stats.mtimeMs / 1000 };
    if (stats.isFile()) {
      // Linux writes into a file that is there, which changes all its hard links. It unlinks the
      // name only for an entry of another type, so a FIFO goes first.
      archive.add({ name, mode: constants.S_IFIFO });
      archive.addFile(member, path, stats.size);
    } else if (stats.isSymbolicLink()) archive.add(member, readlinkSync(path, 'buffer'));
    else archive.add({ ...member, device: deviceNumbers(stats.rdev) });
    if (stats.isDirectory()) addContents(archive, path, name);
  }
}

export function packOverlay(
  { folder, destination }: Overlay,
  buildDir: string,
  where: string,
  descriptor: number,
): void {
  const archive = new CpioWriter(descriptor);
  const root = resolve(buildDir, folder);
  let name = '';
  for (const part of destination.split('/').filter(Boolean)) {
    name += `${part}/`;
    archive.add({
      name: Buffer.from(name),
      mode: constants.S_IFDIR | (USUAL_MODES[name] ?? 0o755),
    });
  }
  try {
    if (!statSync(root).isDirectory()) throw new Error('it is not a folder');
    addContents(archive, Buffer.from(root), Buffer.from(name));
  } catch (error) {
    const { path = root, syscall } = error as NodeJS.ErrnoException;
    if (syscall === 'write') throw error;
    throw usageError(`${where}: cannot add ${path} to the initrd: ${causeOf(error)}`);
  }
  archive.end();
}
