import { closeSync, lstatSync, readlinkSync, readSync } from 'node:fs';
import { openUnnoticed, unlessAbsent } from './tree.ts';

const CHUNK_BYTES = 1 << 20;

function haveSameBytes(left: Buffer, right: Buffer): boolean {
  const files: { descriptor: number; chunk: Buffer }[] = [];
  try {
    for (const path of [left, right]) {
      files.push({ descriptor: openUnnoticed(path), chunk: Buffer.allocUnsafe(CHUNK_BYTES) });
    }
    for (;;) {
      const [one, other] = files.map(({ descriptor, chunk }) =>
        chunk.subarray(0, readSync(descriptor, chunk)),
      ) as [Buffer, Buffer];
      if (!one.equals(other)) return false;
      if (one.length === 0) return true;
    }
  } finally {
    for (const { descriptor } of files) closeSync(descriptor);
  }
}

/** Whether two files have the same bytes, or two links the same target. */
export function haveSameContent(left: Buffer, right: Buffer): boolean {
  const isSame = unlessAbsent(() => {
    const stats = [left, right].map((path) => lstatSync(path));
    if (stats.every((entry) => entry.isFile())) return haveSameBytes(left, right);
    if (!stats.every((entry) => entry.isSymbolicLink())) return false;
    return readlinkSync(left, 'latin1') === readlinkSync(right, 'latin1');
  });
  return isSame ?? false;
}
