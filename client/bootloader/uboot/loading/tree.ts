// Has U-Boot apply the device tree overlays that could not be applied on this machine.
import type { BootFile } from '../../loader.ts';
import { hex } from './boot-files.ts';
import { runQuietly, type UbootPrompt } from './prompt.ts';

/** For an overlay that we cannot see, and as spare room for the others. */
const SPARE_BYTES = 0x10000;
const ADVICE =
  'with both files and fdtoverlay (Debian package device-tree-compiler) here, U-Boot need not do it';

function growthBy(overlays: readonly BootFile[]): number {
  return overlays.reduce((sum, { image }) => sum + (image?.size ?? 0) + SPARE_BYTES, 0);
}

/** The tree, room for it to grow, and as much again for the overlay that is being applied. */
export function treeRoom(tree: BootFile, overlays: readonly BootFile[]): number {
  return (tree.image?.size ?? 0) + (overlays.length > 0 ? 2 * growthBy(overlays) + SPARE_BYTES : 0);
}

export async function applyOverlays(
  board: UbootPrompt,
  overlays: readonly BootFile[],
  tree: { readonly start: number; readonly size: number },
): Promise<void> {
  const growth = growthBy(overlays);
  const behindTree = Math.ceil((tree.start + tree.size + growth) / SPARE_BYTES) * SPARE_BYTES;
  await board.run(`fdt addr ${hex(tree.start)}`);
  await board.run(`fdt resize ${hex(growth)}`);
  for (const overlay of overlays) {
    await board.loader.load(overlay, hex(behindTree));
    await runQuietly(board, `fdt apply ${hex(behindTree)}`, overlay.where, ADVICE);
  }
}
