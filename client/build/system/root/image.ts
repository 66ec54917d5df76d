// Turns whatever a `root` line names into a raw image. The user's own copy is only read.
import { accessSync, constants, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../../../../text/bytes.ts';
import { causeOf } from '../../../../text/failure.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import type { Disk, SystemPart } from '../../../script/plan.ts';
import { cached, versionOf } from '../cache.ts';
import { convert } from '../convert.ts';
import { makeExt4, MAX_IMAGE_BYTES } from '../ext4.ts';
import { allowanceOf, unpack, type Unpacking } from '../unpack.ts';
import {
  COMPRESSORS,
  describeQcow2,
  formatOf,
  isWholeTar,
  mayBeRoot,
  volumesOf,
} from './formats.ts';
import { inspectRoot, type RootDemands } from './inspect.ts';

const SPARE_MEGABYTES = 256;
/** Every format that we know has shown its mark by then. */
const HEAD_BYTES = 1 << 20;
const EMPTY_SPACE_DISCOUNT = 64;
const NO_ROOT = "it is no tar archive, and holds no file system of Linux's";
const TOO_LARGE = `it is over ${formatBytes(MAX_IMAGE_BYTES)}, the limit for a root`;
/** Part of the version. An image that was cached under other checks is made again. */
const CHECKS = 'whole and alone';

interface Making {
  readonly image: string;
  /** An empty folder. */
  readonly work: string;
  /** Starts the message of a failure. */
  readonly problem: string;
  /** The bytes that the user's file may unpack to. */
  readonly most: number;
}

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

function pastAllowance(most: number): string {
  return `it holds over ${formatBytes(most)}, the limit for a packed file of its size; unpack it yourself`;
}

/** A disk's empty space takes no room, but it does take time. An archive's zeros take both. */
function objectionTo(output: string, most: number): Unpacking['objection'] {
  let isDisk: boolean | undefined;
  return (size, dataBytes) => {
    if (isDisk === undefined && size >= HEAD_BYTES) {
      if (!mayBeRoot(output)) return NO_ROOT;
      isDisk = !['tar', 'cpio', 'qcow2', ...COMPRESSORS].includes(formatOf(output) ?? '');
    }
    if (size > MAX_IMAGE_BYTES) return TOO_LARGE;
    const counted = isDisk ? Math.max(dataBytes, size / EMPTY_SPACE_DISCOUNT) : size;
    return counted > most ? pastAllowance(most) : undefined;
  };
}

async function convertQcow2(
  scope: Scope,
  source: string,
  { image, problem, most }: Making,
): Promise<void> {
  const { size, needsOtherFile } = describeQcow2(source);
  if (size > MAX_IMAGE_BYTES) throw usageError(`${problem}: ${TOO_LARGE}`);
  if (needsOtherFile) {
    throw usageError(
      `${problem}: it has a backing or data file; if you trust it, join them with qemu-img convert`,
    );
  }
  // Its clusters may be compressed, or all be the same one.
  const converting = scope.child();
  const timer = setInterval(() => {
    const taken = (statSync(image, { throwIfNoEntry: false })?.blocks ?? 0) * 512;
    if (taken > most) void converting.close(usageError(`${problem}: ${pastAllowance(most)}`));
  }, 100);
  try {
    const command = ['qemu-img', 'convert', '-f', 'qcow2', '-O', 'raw', source, image];
    await convert(converting, command, { problem });
  } catch (error) {
    throw converting.signal.aborted ? converting.signal.reason : error;
  } finally {
    clearInterval(timer);
    await converting.close();
  }
}

/** `source` is the root, or what it has been unpacked to. */
async function makeImage(scope: Scope, source: string, making: Making): Promise<void> {
  const { image, work, problem, most } = making;
  const format = formatOf(source);
  const compressor = COMPRESSORS.find((name) => name === format);
  const output = join(work, 'unpacked');
  if (compressor && source !== output) {
    const objection = objectionTo(output, most);
    await unpack(scope, compressor, { problem, input: source, output, objection });
    if (isRawImage(output)) renameSync(output, image);
    else await makeImage(scope, output, making);
  } else if (format === 'tar' && !isWholeTar(source)) {
    throw usageError(`${problem}: the archive is cut short; copy or build it again`);
  } else if (format === 'tar' || statSync(source).isDirectory()) {
    await makeExt4(scope, { source, image, work, spareMegabytes: SPARE_MEGABYTES, problem });
  } else if (format === 'qcow2') {
    await convertQcow2(scope, source, making);
  } else if (format === 'cpio') {
    throw usageError(`${problem}: it is an initrd; name it in a load line`);
  } else {
    throw usageError(`${problem}: ${NO_ROOT}`);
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
    : await cached(scope, ['root', root.path], version + CHECKS, async (image, work) => {
        scope.io.say(`making a disk image of ${root.path}`);
        const problem = `${root.where}: cannot use ${root.path} as a root`;
        await makeImage(scope, root.path, { image, work, problem, most: allowanceOf(root.path) });
      });
  const partition = await inspectRoot(scope, path, root, demands);
  return { path, where: root.where, version: versionOf([path]), partition };
}
