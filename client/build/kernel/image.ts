// What a kernel or initrd is, by its first bytes.
import { statSync } from 'node:fs';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import { ELF_MAGIC } from './elf-file.ts';
import { type Extent, FDT_MAGIC, type Payload, readFit } from './fit.ts';
import { readBytes } from './read-bytes.ts';

export type Architecture = 'i386' | 'x86_64' | 'arm' | 'arm64' | 'riscv64';

interface Header {
  /** `Image` is that of arm64 and RISC-V, and `zboot` is a compressed one for EFI. */
  readonly format: 'bzImage' | 'zImage' | 'Image' | 'zboot' | 'uImage' | 'FIT' | 'ELF' | 'unknown';
  readonly architecture?: Architecture;
  /** The memory that an `Image` or zImage takes as it starts. */
  readonly memorySize?: number;
  /** Of an `Image` that was compressed as a whole. */
  readonly compression?: 'gzip' | 'other';
  /** Where U-Boot copies a uImage's content. */
  readonly loadAddress?: number;
  /** The ramdisk inside a FIT or a multi-file uImage. */
  readonly ownRamdisk?: Extent;
  /** What a FIT or a uImage holds, unless that is Linux. */
  readonly payload?: Payload;
  /** The size that a FIT or a uImage says it has. */
  readonly fullSize?: number;
}

export interface Image extends Header {
  readonly size: number;
}

export const UIMAGE_HEADER_BYTES = 64;
const UIMAGE_MAGIC = 0x27051956;
const UimageType = { standalone: 1, kernel: 2, multiFile: 4 } as const;
/** Those that bootm can start. */
const UIMAGE_SYSTEMS: Readonly<Record<string, number>> = {
  netbsd: 2,
  linux: 5,
  vxworks: 14,
  qnx: 16,
  'u-boot': 17,
  rtems: 18,
  integrity: 21,
  ose: 22,
  plan9: 23,
  openrtos: 24,
};
const UIMAGE_PROCESSORS: Readonly<Record<string, number>> = {
  arm: 2,
  x86: 3,
  mips: 5,
  mips64: 6,
  powerpc: 7,
  microblaze: 14,
  nios2: 15,
  arm64: 22,
  x86_64: 24,
  riscv: 26,
};
const UIMAGE_COMPRESSIONS: readonly string[] = [
  'none',
  'gzip',
  'bzip2',
  'lzma',
  'lzo',
  'lz4',
  'zstd',
];
/** These are often wrapped as Linux, to be handed a device tree as it is. */
const OTHER_SYSTEMS = /rtems|vxworks|freertos|zephyr|nuttx|threadx|qnx/i;
/** Enough to unpack a header from, behind gzip's own header and its first Huffman table. */
const HEAD_BYTES = 4096;
/** More than any compressor saves on a kernel. */
const GUESSED_PACKING_RATIO = 6;

type ByNumber = Readonly<Partial<Record<number, Architecture>>>;
const UIMAGE_MACHINES: ByNumber = { 2: 'arm', 3: 'i386', 22: 'arm64', 24: 'x86_64', 26: 'riscv64' };
const PE_MACHINES: ByNumber = { 0xaa64: 'arm64', 0x5064: 'riscv64' };
/** A PC's ELF file is a multiboot kernel, whose header does not say which PC it needs. */
const ELF_MACHINES: ByNumber = { 40: 'arm', 183: 'arm64', 243: 'riscv64' };

// A 32-bit ARM zImage says how large it unpacks, in a table that its header points to.

const TABLE_MAGIC = 0x45454545;
const SIZE_TAG = 0x5a534c4b;
/** The kernel's offset in memory, and the unpacker's stack and heap. */
const MARGIN_BYTES = 3 << 20;

/** Counted from the start of RAM. Undefined for a kernel that is too old for the table. */
function memoryOfZImage(path: string, size: number): number | undefined {
  const wordAt = (offset: number): number => readBytes(path, offset, 4).readUInt32LE();
  const table = wordAt(0x38);
  if (wordAt(0x34) !== TABLE_MAGIC || wordAt(table + 4) !== SIZE_TAG) return undefined;
  const unpacked = wordAt(wordAt(table + 8));
  const bss = wordAt(table + 12);
  // The zImage first moves itself behind the unpacked kernel, where the kernel's bss will be.
  return unpacked + Math.max(bss, size) + MARGIN_BYTES;
}

function has(head: Buffer, offset: number, mark: string): boolean {
  return head.toString('latin1', offset, offset + mark.length) === mark;
}

/** After the header come the parts' sizes up to a zero, then the parts: kernel, ramdisk, tree. */
function ramdiskOfMultiFile(head: Buffer): Extent | undefined {
  const sizes = [0, 1, 2, 3, 4].map((index) => head.readUInt32BE(UIMAGE_HEADER_BYTES + 4 * index));
  const [kernel = 0, size = 0] = sizes;
  const count = sizes.indexOf(0);
  if (count < 2) return undefined;
  return { offset: UIMAGE_HEADER_BYTES + 4 * (count + 1) + kernel + (-kernel & 3), size };
}

function unlessLinux(payload: Payload | undefined): Payload | undefined {
  if (!payload) return undefined;
  const { system, name, isStandalone } = payload;
  const isNamedOther = OTHER_SYSTEMS.test(name) && !/linux/i.test(name);
  return system !== 'linux' || isStandalone || isNamedOther ? payload : undefined;
}

function payloadOfUImage(head: Buffer): Payload {
  const nameIn = (numbers: Readonly<Record<string, number>>, offset: number): string | undefined =>
    Object.keys(numbers).find((name) => numbers[name] === head[offset]);
  return {
    offset: UIMAGE_HEADER_BYTES,
    size: head.readUInt32BE(12),
    start: head.readUInt32BE(16),
    entry: head.readUInt32BE(20),
    system: nameIn(UIMAGE_SYSTEMS, 28) ?? 'other',
    processor: nameIn(UIMAGE_PROCESSORS, 29),
    isStandalone: head[30] === UimageType.standalone,
    compression: UIMAGE_COMPRESSIONS[head.readUInt8(31)] ?? 'other',
    name: head.toString('latin1', 32, UIMAGE_HEADER_BYTES).replace(/\0.*/s, ''),
  };
}

function fitHeader(path: string): Header {
  const { kernel, ramdisk, fullSize } = readFit(path);
  return { format: 'FIT', ownRamdisk: ramdisk, payload: unlessLinux(kernel), fullSize };
}

function uImageHeader(head: Buffer): Header {
  const payload = payloadOfUImage(head);
  return {
    format: 'uImage',
    architecture: UIMAGE_MACHINES[head.readUInt8(29)],
    loadAddress: payload.start,
    ownRamdisk: head[30] === UimageType.multiFile ? ramdiskOfMultiFile(head) : undefined,
    payload: unlessLinux(payload),
    fullSize: payload.offset + payload.size,
  };
}

function plainImageHeader(head: Buffer): Header | undefined {
  const isArm64 = has(head, 0x38, 'ARM\x64');
  if (!isArm64 && !has(head, 0x38, 'RSC\x05')) return undefined;
  const memorySize = Number(head.readBigUInt64LE(16)) || undefined;
  return { format: 'Image', architecture: isArm64 ? 'arm64' : 'riscv64', memorySize };
}

function gzippedImageHeader(head: Buffer): Header | undefined {
  try {
    const unpacked = gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
    const header = plainImageHeader(unpacked);
    return header && { ...header, compression: 'gzip' };
  } catch {
    return undefined;
  }
}

function headerOf(path: string, size: number): Header | undefined {
  const head = readBytes(path, 0, HEAD_BYTES);
  if (head.readUInt32BE(0) === UIMAGE_MAGIC) return uImageHeader(head);
  if (head.readUInt32BE(0) === FDT_MAGIC) return fitHeader(path);
  if (has(head, 0, '\x1f\x8b')) return gzippedImageHeader(head.subarray(0, size));
  if (has(head, 0x24, '\x18\x28\x6f\x01')) {
    return { format: 'zImage', architecture: 'arm', memorySize: memoryOfZImage(path, size) };
  }
  if (has(head, 0x202, 'HdrS')) {
    // Version 2.12 of the boot protocol brought the flag for a 64-bit kernel.
    const is64Bit = head.readUInt16LE(0x206) >= 0x20c && (head.readUInt16LE(0x236) & 1) === 1;
    return { format: 'bzImage', architecture: is64Bit ? 'x86_64' : 'i386' };
  }
  if (has(head, 0, 'MZ\0\0zimg')) {
    const machine = readBytes(path, head.readUInt32LE(0x3c) + 4, 2).readUInt16LE();
    return { format: 'zboot', architecture: PE_MACHINES[machine] };
  }
  if (has(head, 0, ELF_MAGIC)) {
    return { format: 'ELF', architecture: ELF_MACHINES[head.readUInt16LE(18)] };
  }
  // Node cannot look inside these, so the name that the kernel's build gives them must do.
  if (/(^|\/)Image[^/]*\.(bz2|lz4|lzma|lzo|zst)$/.test(path)) {
    return { format: 'Image', compression: 'other', memorySize: size * GUESSED_PACKING_RATIO };
  }
  return plainImageHeader(head);
}

/** Undefined for a file that is not on this machine. */
export function inspectImage(path: string): Image | undefined {
  let size: number;
  try {
    size = statSync(path).size;
  } catch {
    return undefined;
  }
  return { size, format: 'unknown', ...headerOf(path, size) };
}

export function isLinuxImage(image: Image | undefined): boolean {
  return image !== undefined && !['unknown', 'ELF'].includes(image.format) && !image.payload;
}

/** Node 20 before 20.15 has no crc32 of its own, but gzip ends in one. */
export function crc32(bytes: Buffer): number {
  return gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();
}

export function uImageOf(payload: Payload, code: Buffer): Buffer {
  const header = Buffer.alloc(UIMAGE_HEADER_BYTES);
  const words = [UIMAGE_MAGIC, 0, 0, code.length, payload.start, payload.entry, crc32(code)];
  words.forEach((word, index) => header.writeUInt32BE(word >>> 0, 4 * index));
  header[28] = UIMAGE_SYSTEMS[payload.system] ?? 0;
  header[29] = UIMAGE_PROCESSORS[payload.processor ?? ''] ?? 0;
  header[30] = payload.isStandalone ? UimageType.standalone : UimageType.kernel;
  header[31] = UIMAGE_COMPRESSIONS.indexOf(payload.compression);
  header.write(payload.name, 32, 'latin1');
  header.writeUInt32BE(crc32(header), 4);
  return Buffer.concat([header, code]);
}
