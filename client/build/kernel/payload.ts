// The kernel inside an image, whatever wraps it and whatever compresses it.
import { closeSync, openSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { findTool, runTool } from '../../runtime/tools.ts';
import { LARGEST_IMAGE_BYTES } from './version.ts';

/** Whoever has built the kernel has the tool that compressed it. */
const MAGICS = {
  gzip: '1f8b08',
  zstd: '28b52ffd',
  xz: 'fd377a585a00',
  lz4: '02214c18',
  lzop: '894c5a4f',
  bzip2: '425a6839',
  lzma: '5d000000',
};
/** A magic also turns up by chance, and in the unpacker's own code. */
const TRIES = 4;
const BANNER = 'Linux version ';

/** Undefined if it cannot be had. */
export async function unpackedKernel(scope: Scope, path: string): Promise<Buffer | undefined> {
  if (statSync(path).size > LARGEST_IMAGE_BYTES) return undefined;
  const image = readFileSync(path);
  if (image.includes(BANNER)) return image;
  const scratch = makeScratchFolder(scope);
  const packed = join(scratch, 'packed');
  const unpacked = join(scratch, 'unpacked');
  for (const [tool, magic] of Object.entries(MAGICS).filter(([name]) => findTool(name))) {
    let at = -1;
    for (let tries = 0; tries < TRIES && (at = image.indexOf(magic, at + 1, 'hex')) >= 0; tries++) {
      writeFileSync(packed, image.subarray(at));
      const descriptors = [openSync(packed, 'r'), openSync(unpacked, 'w')];
      // Each tool complains of the code that follows the stream, once it has unpacked that.
      await runTool(scope, [tool, '-dc'], { stdio: [...descriptors, 'ignore'] }).catch(() => {});
      descriptors.forEach((descriptor) => closeSync(descriptor));
      scope.signal.throwIfAborted();
      const kernel = statSync(unpacked).size <= LARGEST_IMAGE_BYTES && readFileSync(unpacked);
      if (kernel && kernel.includes(BANNER)) return kernel;
    }
  }
  return undefined;
}
