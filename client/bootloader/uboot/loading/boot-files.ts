// The files that go into the board's memory.
import type { BootFile } from '../../loader.ts';
import type { PlanFiles } from '../../plan-files.ts';
import type { LoadRole } from '../options.ts';

export interface BootFiles extends PlanFiles {
  /** In U-Boot's language: a number, or `${kernel_addr_r}`. */
  readonly addresses: Readonly<Record<LoadRole, string>>;
}

/** Such a file says how long it is, and U-Boot can start it. */
export function isWrapped({ image }: BootFile): boolean {
  return image?.format === 'uImage' || image?.format === 'FIT';
}

export function hex(number: number): string {
  return `0x${number.toString(16)}`;
}
