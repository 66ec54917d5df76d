import { closeSync, createReadStream, createWriteStream, openSync, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

/** Writes to `path` what `pack` writes to its descriptor, compressed, and in little memory. */
export async function writeGzipped(
  path: string,
  pack: (descriptor: number) => void,
): Promise<void> {
  const plain = `${path}.plain`;
  const descriptor = openSync(plain, 'w');
  try {
    pack(descriptor);
  } finally {
    closeSync(descriptor);
  }
  await pipeline(createReadStream(plain), createGzip({ level: 1 }), createWriteStream(path));
  rmSync(plain);
}
