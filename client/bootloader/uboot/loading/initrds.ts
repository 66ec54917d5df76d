// Joins initrds in the board's memory, so that no joined copy has to be made and uploaded.
import { UIMAGE_HEADER_BYTES } from '../../../build/kernel/image.ts';
import { paddingAfter } from '../../../build/kernel/join-initrds.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { BootFile } from '../../loader.ts';
import { type BootFiles, hex } from './boot-files.ts';
import { runQuietly, type UbootPrompt } from './prompt.ts';

const ADVICE = 'join the initrds into one file';

/** A number that the board should have told, in a variable or in a download's messages. */
export function known(number: number | undefined, { name, where }: BootFile): number {
  if (number !== undefined) return number;
  throw usageError(`${where}: cannot tell where ${name} goes in memory; give --uboot-addr numbers`);
}

/** `starts` are the addresses that are known so far. Resolves to the place of the whole. */
export async function loadJoinedInitrds(
  board: UbootPrompt,
  { kernel, initrds, ownRamdisk, addresses }: BootFiles,
  starts: { readonly kernel?: number; readonly ramdisk?: number },
): Promise<{ start?: number; size: number }> {
  let start = starts.ramdisk;
  let size = 0;
  if (ownRamdisk) {
    const source = hex(known(starts.kernel, kernel) + ownRamdisk.offset);
    const copy = `cp.b ${source} ${addresses.ramdisk} ${hex(ownRamdisk.size)}`;
    await runQuietly(board, copy, kernel.where, ADVICE);
    size = ownRamdisk.size;
  }
  for (const initrd of initrds) {
    const padding = paddingAfter(size);
    const address = size === 0 ? addresses.ramdisk : hex(known(start, initrd) + size + padding);
    const loaded = await board.loader.load(initrd, address);
    if (size === 0) start ??= loaded.start;
    // Linux skips zeros between archives, but nothing else.
    const gap = padding + (initrd.image?.format === 'uImage' ? UIMAGE_HEADER_BYTES : 0);
    if (gap > 0) {
      const clear = `mw.b ${hex(known(start, initrd) + size)} 0 ${hex(gap)}`;
      await runQuietly(board, clear, initrd.where, ADVICE);
    }
    size += padding + known(loaded.size, initrd);
  }
  // A user's own boot command takes the initrd's size from there.
  await board.run(`setenv filesize ${size.toString(16)}`);
  return { start, size };
}
