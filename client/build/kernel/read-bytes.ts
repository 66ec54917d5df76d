import { closeSync, constants, openSync, readSync } from 'node:fs';

/** Zeros stand for what lies past the end, and for a file that is only on a boot server. */
export function readBytes(path: string, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  try {
    // Without O_NONBLOCK, opening a FIFO would wait for a writer.
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      readSync(descriptor, bytes, 0, length, offset);
    } finally {
      closeSync(descriptor);
    }
  } catch {
    // Whoever needs the file itself reports why it cannot be read.
  }
  return bytes;
}
