// For the ways to boot that give Linux one initrd. Linux unpacks archives that follow each other.
import { existsSync, readFileSync } from 'node:fs';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import type { Extent } from './fit.ts';
import { type Image, inspectImage, UIMAGE_HEADER_BYTES } from './image.ts';
import { bootconfigBytes, isLz4, LZ4_END_BYTES } from './initrd.ts';
import { addsToInitrd } from './roles.ts';

const MAX_JOINED_GIB = 2;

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
