// The two kinds of initrd after which Linux finds no further archive without help.
import type { Extent } from './fit.ts';
import { readBytes } from './read-bytes.ts';

/** LZ4's legacy format has no end mark, so Linux reads on until this many zeros. */
export const LZ4_END_BYTES = 4;
const LZ4_MAGIC = 0x184c2102;
const CPIO_HEADER_BYTES = 110;
const ZEROS_AT_ONCE = 512;

const BOOTCONFIG_MAGIC = '#BOOTCONFIG\n';
/** The data's size and checksum, the magic, and up to three bytes of a bootloader's padding. */
const BOOTCONFIG_FOOTER_BYTES = 8 + BOOTCONFIG_MAGIC.length + 3;

const aligned = (size: number): number => size + (-size & 3);

/** Uncompressed archives, as for microcode, may come before the compressed one. */
export function isLz4(path: string, { offset, size }: Extent): boolean {
  for (let at = 0; at < size;) {
    const head = readBytes(path, offset + at, ZEROS_AT_ONCE);
    const field = (start: number): number =>
      parseInt(head.toString('latin1', start, start + 8), 16);
    if (/^07070[12][\da-f]{104}/i.test(head.toString('latin1'))) {
      at += aligned(CPIO_HEADER_BYTES + field(94)) + aligned(field(54));
    } else if (head[0] === 0) {
      const data = head.findIndex((byte) => byte !== 0);
      at += data < 0 ? head.length : data;
    } else return head.readUInt32LE() === LZ4_MAGIC;
  }
  return false;
}

/** The size of the trailer that the `bootconfig` tool adds, which Linux looks for only at the end. */
export function bootconfigBytes(path: string, { offset, size }: Extent): number {
  if (size < BOOTCONFIG_FOOTER_BYTES) return 0;
  const tail = readBytes(path, offset + size - BOOTCONFIG_FOOTER_BYTES, BOOTCONFIG_FOOTER_BYTES);
  const footer = tail.indexOf(BOOTCONFIG_MAGIC) - 8;
  const bytes = footer < 0 ? 0 : tail.readUInt32LE(footer) + tail.length - footer;
  return bytes <= size ? bytes : 0;
}
