// Keeps files apart in the board's memory.
import type { Failure } from '../../../../text/failure.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { LoadRole } from '../options.ts';
import { hex } from './boot-files.ts';

/** arm64 and RISC-V kernels run from a multiple of this. */
const ALIGNMENT = 2 << 20;

/** A zImage, unpacked, with its own copy behind it, is at most about this many times its size. */
export const UNPACKED_RATIO = 6;

export interface Span {
  readonly start: number;
  readonly size: number;
  readonly unpacksItself?: boolean;
}

/** A file as it is loaded. */
export interface Region extends Span {
  readonly role: LoadRole;
  readonly name: string;
  /** The board's variable that holds `start`, if we may change it. */
  readonly variable?: string;
}

export function alignUp(address: number): number {
  return Math.ceil(address / ALIGNMENT) * ALIGNMENT;
}

export function overlap(one: Span, other: Span): boolean {
  return Math.max(one.start, other.start) < Math.min(endOf(one), endOf(other));
}

export function endOf({ start, size }: Span): number {
  return start + size;
}

/** Above all of `spans`, and above what a kernel among them may unpack to. */
function firstFreeAddress(spans: readonly Span[]): number {
  const reachOf = ({ start, size, unpacksItself }: Span): number =>
    start + size * (unpacksItself ? UNPACKED_RATIO : 1);
  return alignUp(Math.max(...spans.map(reachOf)));
}

/** The failure, if the last of `regions` overlaps another. */
export function collisionIn(regions: readonly Region[]): Failure | undefined {
  const last = regions.at(-1);
  const other = last && regions.slice(0, -1).find((region) => overlap(region, last));
  if (!last || !other) return undefined;
  const place = (region: Region): string =>
    `${region.name} (${hex(region.start)} to ${hex(endOf(region))})`;
  const cure = `--uboot-addr ${last.role}=${hex(firstFreeAddress(regions))}`;
  return usageError(`${place(other)} and ${place(last)} overlap in memory; try ${cure}`);
}

/**
 * Returns `regions`, with each that is in another's way, or in `kernelRoom`, moved above them all.
 * One without a variable stays, and may stay in `kernelRoom`, from which U-Boot usually saves it.
 */
export function arrange(regions: readonly Region[], kernelRoom: readonly Span[]): Region[] {
  const arranged = [...regions];
  // Later regions move first, so a ramdisk gives way to the device tree, and both to the kernel.
  for (const [index, region] of [...regions.entries()].reverse()) {
    const others = [...arranged.toSpliced(index, 1), ...kernelRoom];
    if (region.variable && others.some((other) => overlap(region, other))) {
      arranged[index] = { ...region, start: firstFreeAddress(others) };
    }
  }
  for (const index of arranged.keys()) {
    const collision = collisionIn(arranged.slice(0, index + 1));
    if (collision) throw collision;
  }
  return arranged;
}
