import { closeSync, constants, openSync, readSync } from 'node:fs';
import { plainFileAt } from '../../runtime/own-files.ts';

/** A file with such a name is never run as a script, whoever has handed it in. */
export const PROGRAM_NAME =
  /\.(elf|axf|bin|img|itb|fit|ub|uimg|uimage|out|exe|o)$|(^|\/)(u|b?z)image$|(^|\/)vmlinu[xz]$/i;

const MAX_TEXT_BYTES = 4 << 20;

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

/** The first few megabytes of a file, one character for each byte. */
export function readText(path: string): string {
  const size = Number(plainFileAt(path)?.size ?? 0);
  return readBytes(path, 0, Math.min(size, MAX_TEXT_BYTES)).toString('latin1');
}
