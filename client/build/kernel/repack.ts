// Kernels in the shape that QEMU or an old U-Boot needs.
import { gzipSync } from 'node:zlib';
import { UIMAGE_HEADER_BYTES } from './image.ts';

export interface ZbootPayload {
  /** As Linux's build names it: `gzip`, `zstd22`, `xzkern`. */
  readonly compression: string;
  readonly bytes: Buffer;
}

/** An EFI zboot image is a program that unpacks this Image. */
export function payloadOfZboot(zboot: Buffer): ZbootPayload {
  const [offset, size] = [zboot.readUInt32LE(8), zboot.readUInt32LE(12)];
  const compression = zboot.toString('latin1', 24, 56).replace(/\0.*/s, '');
  return { compression, bytes: zboot.subarray(offset, offset + size) };
}

/** Node 20.0 has no crc32 of its own, but gzip ends in one. */
function crc32(bytes: Buffer): number {
  return gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();
}

/** The tree must follow the zImage directly, and so goes inside a uImage. */
export function appendTree(kernel: Buffer, tree: Buffer, isUImage: boolean): Buffer {
  if (!isUImage) return Buffer.concat([kernel, tree]);
  const header = Buffer.from(kernel.subarray(0, UIMAGE_HEADER_BYTES));
  const zImage = kernel.subarray(UIMAGE_HEADER_BYTES).subarray(0, header.readUInt32BE(12));
  const content = Buffer.concat([zImage, tree]);
  header.writeUInt32BE(content.length, 12);
  header.writeUInt32BE(crc32(content), 24);
  header.writeUInt32BE(crc32(header.fill(0, 4, 8)), 4);
  return Buffer.concat([header, content]);
}
