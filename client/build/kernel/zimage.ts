// A 32-bit ARM zImage says how large it unpacks, in a table that its header points to.
import { readBytes } from './read-bytes.ts';

const TABLE_MAGIC = 0x45454545;
const SIZE_TAG = 0x5a534c4b;
/** The kernel's offset in memory, and the unpacker's stack and heap. */
const MARGIN_BYTES = 3 << 20;

/** Counted from the start of RAM. Undefined for a kernel that is too old for the table. */
export function memoryOfZImage(path: string, size: number): number | undefined {
  const wordAt = (offset: number): number => readBytes(path, offset, 4).readUInt32LE();
  const table = wordAt(0x38);
  if (wordAt(0x34) !== TABLE_MAGIC || wordAt(table + 4) !== SIZE_TAG) return undefined;
  const [unpacked, bss] = [wordAt(wordAt(table + 8)), wordAt(table + 12)];
  // The zImage first moves itself behind the unpacked kernel, where the kernel's bss will be.
  return unpacked + Math.max(bss, size) + MARGIN_BYTES;
}
