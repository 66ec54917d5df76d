// For the ways to boot that give Linux one initrd. Linux unpacks archives that follow each other.
import { existsSync, readFileSync } from 'node:fs';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import type { Extent } from './fit.ts';
import { type Image, inspectImage, UIMAGE_HEADER_BYTES } from './image.ts';
import { readBytes } from './read-bytes.ts';
import { addsToInitrd } from './roles.ts';

const MAX_JOINED_GIB = 2;

/** LZ4's legacy format has no end mark, so Linux reads on until this many zeros. */
const LZ4_END_BYTES = 4;
const LZ4_MAGIC = 0x184c2102;
const CPIO_HEADER_BYTES = 110;
const ZEROS_AT_ONCE = 512;

const BOOTCONFIG_MAGIC = '#BOOTCONFIG\n';
/** The data's size and checksum, the magic, and up to three bytes of a bootloader's padding. */
const BOOTCONFIG_FOOTER_BYTES = 8 + BOOTCONFIG_MAGIC.length + 3;

const aligned = (size: number): number => size + (-size & 3);

/** Uncompressed archives, as for microcode, may come before the compressed one. */
function isLz4(path: string, { offset, size }: Extent): boolean {
  for (let at = 0; at < size;) {
    const head = readBytes(path, offset + at, ZEROS_AT_ONCE);
    const field = (start: number): number =>
      parseInt(head.toString('latin1', start, start + 8), 16);
    if (/^07070[12][\da-f]{104}/i.test(head.toString('latin1'))) {
      at += aligned(CPIO_HEADER_BYTES + field(94)) + aligned(field(54));
    } else if (head[0] === 0) {
      const data = head.findIndex((byte) => byte !== 0);
      at += data < 0 ? head.length : data;
    } else return head.readUInt32LE() === LZ4_MAGIC;
  }
  return false;
}

/** The size of the trailer that the `bootconfig` tool adds, which Linux looks for only at the end. */
function bootconfigBytes(path: string, { offset, size }: Extent): number {
  if (size < BOOTCONFIG_FOOTER_BYTES) return 0;
  const tail = readBytes(path, offset + size - BOOTCONFIG_FOOTER_BYTES, BOOTCONFIG_FOOTER_BYTES);
  const footer = tail.indexOf(BOOTCONFIG_MAGIC) - 8;
  const bytes = footer < 0 ? 0 : tail.readUInt32LE(footer) + tail.length - footer;
  return bytes <= size ? bytes : 0;
}

/** Linux finds an uncompressed archive only at a multiple of 4, and skips zeros before it. */
export function paddingAfter(size: number): number {
  return -size & 3;
}

/** The kernel image's own ramdisk, if `overlay` lines add to it and no `load` line replaces it. */
export function ramdiskToExtend(
  kernel: Image | undefined,
  initrds: readonly Module[],
): Extent | undefined {
  const isExtended = initrds.length > 0 && initrds.every(addsToInitrd);
  return isExtended ? kernel?.ownRamdisk : undefined;
}

/** One initrd of several: all of a file, or a part. */
interface Archive extends Extent {
  readonly module: Module;
  readonly path: string;
}

function archivesOf(plan: BootPlan, kernel: Module, initrds: readonly Module[]): Archive[] {
  const kernelPath = localPath(plan, kernel.file);
  const own = ramdiskToExtend(inspectImage(kernelPath), initrds);
  const loaded = initrds.map((module) => {
    const path = localPath(plan, module.file);
    const { format, size = 0 } = inspectImage(path) ?? {};
    const offset = format === 'uImage' ? UIMAGE_HEADER_BYTES : 0;
    return { module, path, offset, size: size - offset };
  });
  return own ? [{ module: kernel, path: kernelPath, ...own }, ...loaded] : loaded;
}

function contentOf({ module: { file, where }, path, offset, size }: Archive): Buffer {
  try {
    return readFileSync(path).subarray(offset, offset + size);
  } catch (error) {
    const message = `${where}: cannot add ${file} to the initrd: ${causeOf(error)}`;
    throw new Failure(message, ExitStatus.localFault);
  }
}

/** Undefined if the script's initrd will do as it is. */
export function joinInitrds(
  plan: BootPlan,
  kernel: Module,
  initrds: readonly Module[],
): Buffer | undefined {
  const archives = archivesOf(plan, kernel, initrds);
  if (archives.length <= 1) return undefined;
  if (archives.reduce((sum, { size }) => sum + size, 0) >= MAX_JOINED_GIB * 2 ** 30) {
    const message = `${kernel.where}: the initrds are over ${MAX_JOINED_GIB} GiB together; put the files in a root`;
    throw new Failure(message, ExitStatus.usage);
  }
  const parts: Buffer[] = [];
  let bootconfig: Buffer = Buffer.alloc(0);
  for (const archive of archives) {
    const content = contentOf(archive);
    const size = content.length - bootconfigBytes(archive.path, archive);
    if (size < content.length) bootconfig = content.subarray(size);
    const gap = paddingAfter(size) + (isLz4(archive.path, archive) ? LZ4_END_BYTES : 0);
    parts.push(content.subarray(0, size), Buffer.alloc(gap));
  }
  return Buffer.concat([...parts, bootconfig]);
}

/** Whether an initrd would be lost if a bootloader only put them one after the other. */
export function needsJoiningHere(
  plan: BootPlan,
  kernel: Module,
  initrds: readonly Module[],
): boolean {
  const archives = archivesOf(plan, kernel, initrds);
  const isAwkward = (archive: Archive): boolean =>
    isLz4(archive.path, archive) || bootconfigBytes(archive.path, archive) > 0;
  return archives.every(({ path }) => existsSync(path)) && archives.slice(0, -1).some(isAwkward);
}
