import { closeSync, createReadStream, createWriteStream, openSync, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

/**
 * Writes to `path` what `pack` writes to its descriptor, in little memory. It is compressed unless
 * it `isPlain`, as is best where loading costs nothing and an emulated kernel would have to inflate it.
 */
export async function writeArchive(
  path: string,
  isPlain: boolean,
  pack: (descriptor: number) => void,
): Promise<void> {
  const plain = isPlain ? path : `${path}.plain`;
  const descriptor = openSync(plain, 'w');
  try {
    pack(descriptor);
  } finally {
    closeSync(descriptor);
  }
  if (isPlain) return;
  await pipeline(createReadStream(plain), createGzip({ level: 1 }), createWriteStream(path));
  rmSync(plain);
}
