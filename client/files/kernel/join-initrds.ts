// For the ways to boot that give Linux one initrd. Linux unpacks archives that follow each other.
import { readFileSync } from 'node:fs';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import type { Extent } from './fit.ts';
import { type Image, inspectImage, UIMAGE_HEADER_BYTES } from './image.ts';

/** Linux finds an uncompressed archive only at a multiple of 4, and skips zeros before it. */
export function paddingAfter(size: number): number {
  return -size & 3;
}

/** The kernel image's own ramdisk, if `overlay` lines add to it and no `load` line replaces it. */
export function ramdiskToExtend(
  kernel: Image | undefined,
  initrds: readonly Module[],
): Extent | undefined {
  const isExtended = initrds.length > 0 && initrds.every(({ overlay }) => overlay);
  return isExtended ? kernel?.ownRamdisk : undefined;
}

function contentOf(plan: BootPlan, { file, where }: Module): Buffer {
  try {
    return readFileSync(localPath(plan, file));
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
  const own = ramdiskToExtend(inspectImage(localPath(plan, kernel.file)), initrds);
  if (!own && initrds.length <= 1) return undefined;
  const archives = initrds.map((initrd) => {
    const isWrapped = inspectImage(localPath(plan, initrd.file))?.format === 'uImage';
    return contentOf(plan, initrd).subarray(isWrapped ? UIMAGE_HEADER_BYTES : 0);
  });
  if (own) archives.unshift(contentOf(plan, kernel).subarray(own.offset, own.offset + own.size));
  return Buffer.concat(archives.flatMap((part) => [part, Buffer.alloc(paddingAfter(part.length))]));
}
