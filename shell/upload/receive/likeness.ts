// Tells by a few samples whether rsync's search would have found parts of a file in its old version.
import { closeSync, fstatSync, readSync } from 'node:fs';
import { openUnnoticed } from '../disk/tree.ts';

const SAMPLES = 8;
const SAMPLE_BYTES = 64;
/** How far a sample may have moved, counted from the start of the file or from its end. */
const DRIFT_BYTES = 128 << 10;

function readAt(file: number, position: number, buffer: Buffer): Buffer {
  return buffer.subarray(0, readSync(file, buffer, 0, buffer.length, Math.max(0, position)));
}

export function haveBlocksInCommon(oldPath: Buffer, newPath: Buffer): boolean {
  const files: number[] = [];
  try {
    for (const path of [oldPath, newPath]) files.push(openUnnoticed(path));
    const [oldFile, newFile] = files as [number, number];
    const { size } = fstatSync(newFile);
    const growth = size - fstatSync(oldFile).size;
    const window = Buffer.allocUnsafe(2 * DRIFT_BYTES);
    return Array.from({ length: SAMPLES }).some((_, index) => {
      const position = Math.floor(((index + 0.5) * size) / SAMPLES);
      const sample = readAt(newFile, position, Buffer.alloc(SAMPLE_BYTES));
      return [...new Set([position, position - growth])].some((around) =>
        readAt(oldFile, around - DRIFT_BYTES, window).includes(sample),
      );
    });
  } finally {
    for (const file of files) closeSync(file);
  }
}
