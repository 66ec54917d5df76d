// The files that go into the board's memory.
import type { Extent } from '../../../files/kernel/fit.ts';
import type { BootFile } from '../../loader.ts';
import type { LoadRole } from '../options.ts';

export interface BootFiles {
  readonly kernel: BootFile;
  readonly tree?: BootFile;
  readonly treeOverlays: readonly BootFile[];
  readonly initrds: readonly BootFile[];
  /** A ramdisk inside the kernel's image, which goes before the initrds. */
  readonly ownRamdisk?: Extent;
  /** In U-Boot's language: a number, or `${kernel_addr_r}`. */
  readonly addresses: Readonly<Record<LoadRole, string>>;
}

/** Such a file says how long it is, and U-Boot can start it. */
export function isWrapped({ image }: BootFile): boolean {
  return image?.format === 'uImage' || image?.format === 'FIT';
}

export function joinsInitrds({ initrds, ownRamdisk }: BootFiles): boolean {
  return initrds.length > 1 || ownRamdisk !== undefined;
}

export function hex(number: number): string {
  return `0x${number.toString(16)}`;
}
