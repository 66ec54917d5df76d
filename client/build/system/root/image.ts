// Turns whatever a `root` line names into a raw image. The user's own copy is only read.
import { accessSync, constants, mkdtempSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf } from '../../../../text/failure.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import type { Disk, SystemPart } from '../../../script/plan.ts';
import { cached, versionOf } from '../cache.ts';
import { convert } from '../convert.ts';
import { makeExt4 } from '../ext4.ts';
import { COMPRESSORS, formatOf, volumesOf } from './formats.ts';
import { inspectRoot, type RootDemands } from './inspect.ts';

const SPARE_MEGABYTES = 256;

function readVersion({ path, where }: SystemPart): string {
  try {
    accessSync(path, constants.R_OK);
    const stats = statSync(path);
    if (!stats.isFile() && !stats.isDirectory()) throw new Error('not a plain file or a folder');
    return versionOf([path]);
  } catch (error) {
    const { path: unreadable = path } = error as NodeJS.ErrnoException;
    throw usageError(`${where}: cannot read ${unreadable}: ${causeOf(error)}`);
  }
}

function isRawImage(path: string): boolean {
  return formatOf(path) !== 'tar' && volumesOf(path).length > 0;
}

/** `source` is the root, or what it has been unpacked to. */
async function makeImage(
  scope: Scope,
  root: SystemPart,
  source: string,
  { image, work }: { readonly image: string; readonly work: string },
): Promise<void> {
  const problem = `${root.where}: cannot use ${root.path} as a root`;
  const format = formatOf(source);
  const compressor = COMPRESSORS.find((name) => name === format);
  if (compressor && source === root.path) {
    const output = join(mkdtempSync(join(work, 'unpacked-')), 'root');
    await convert(scope, [compressor, '-dc'], { problem, input: source, output });
    if (isRawImage(output)) renameSync(output, image);
    else await makeImage(scope, root, output, { image, work });
  } else if (format === 'tar' || statSync(source).isDirectory()) {
    await makeExt4(scope, { source, image, work, spareMegabytes: SPARE_MEGABYTES, problem });
  } else if (format === 'qcow2') {
    const command = ['qemu-img', 'convert', '-f', 'qcow2', '-O', 'raw', source, image];
    await convert(scope, command, { problem });
  } else if (format === 'cpio') {
    throw usageError(`${problem}: it is an initrd; name it in a load line`);
  } else {
    throw usageError(`${problem}: it is no tar archive, and holds no file system of Linux's`);
  }
}

export async function rootDisk(
  scope: Scope,
  root: SystemPart,
  demands: RootDemands,
): Promise<Disk> {
  const version = readVersion(root);
  const path = isRawImage(root.path)
    ? root.path
    : await cached(scope, ['root', root.path], version, async (image, work) => {
        scope.io.say(`making a disk image of ${root.path}`);
        await makeImage(scope, root, root.path, { image, work });
      });
  const partition = await inspectRoot(scope, path, root, demands);
  return { path, where: root.where, version: versionOf([path]), partition };
}
