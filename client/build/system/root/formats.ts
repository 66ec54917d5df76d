// What a file that is named as a root holds, by its first bytes.
import { statSync } from 'node:fs';
import { readBytes } from '../../kernel/read-bytes.ts';

export type RootFormat = 'ext' | 'other file system' | 'tar' | 'cpio' | 'qcow2' | Compressor;
export type Compressor = (typeof COMPRESSORS)[number];

export const COMPRESSORS = ['gzip', 'xz', 'zstd', 'bzip2', 'lz4'] as const;

const MARKS: readonly (readonly [RootFormat, offset: number, mark: string, driver?: string])[] = [
  ['gzip', 0, '\x1f\x8b'],
  ['xz', 0, '\xfd7zXZ'],
  ['zstd', 0, '\x28\xb5\x2f\xfd'],
  ['bzip2', 0, 'BZh'],
  ['lz4', 0, '\x04\x22\x4d\x18'],
  ['qcow2', 0, 'QFI\xfb'],
  ['cpio', 0, '07070'],
  ['tar', 257, 'ustar'],
  ['other file system', 0, 'hsqs', 'SQUASHFS'],
  ['other file system', 0, 'XFSB', 'XFS_FS'],
  ['other file system', 1024, '\xe2\xe1\xf5\xe0', 'EROFS_FS'],
  ['other file system', 1024, '\x10\x20\xf5\xf2', 'F2FS_FS'],
  ['other file system', 0x10040, '_BHRfS_M', 'BTRFS_FS'],
  ['ext', 1080, '\x53\xef', 'EXT4_FS'],
];

const SECTOR_BYTES = 512;
const MAX_GPT_ENTRIES = 128;

/** A file system's place in an image. */
export interface Volume {
  /** 0 for an image without a partition table. */
  readonly partition: number;
  readonly offset: number;
}

function markOf(path: string, start: number): (typeof MARKS)[number] | undefined {
  const has = (offset: number, mark: string): boolean =>
    readBytes(path, start + offset, mark.length).toString('latin1') === mark;
  return MARKS.find(([, offset, mark]) => has(offset, mark));
}

export function formatOf(path: string, start: number = 0): RootFormat | undefined {
  return markOf(path, start)?.[0];
}

/** The kernel's option for the file system that begins there, without CONFIG_. */
export function driverOf(path: string, start: number): string | undefined {
  return markOf(path, start)?.[3];
}

export function isFileSystem(format: RootFormat | undefined): boolean {
  return format === 'ext' || format === 'other file system';
}

/** The first sector of each GPT entry, or else of each primary partition. Unused ones have 0. */
function partitionStarts(path: string): number[] {
  const head = readBytes(path, 0, 2 * SECTOR_BYTES);
  if (head.toString('latin1', SECTOR_BYTES, SECTOR_BYTES + 8) !== 'EFI PART') {
    const hasTable = head.readUInt16BE(510) === 0x55aa;
    return hasTable ? [0, 1, 2, 3].map((index) => head.readUInt32LE(454 + 16 * index)) : [];
  }
  const field = (offset: number): number => head.readUInt32LE(SECTOR_BYTES + offset);
  return Array.from({ length: Math.min(field(80), MAX_GPT_ENTRIES) }, (_, index) =>
    readBytes(path, field(72) * SECTOR_BYTES + index * field(84) + 32, 6).readUIntLE(0, 6),
  );
}

/** The Linux file systems in a raw image. */
export function volumesOf(path: string): Volume[] {
  const partitions = partitionStarts(path).flatMap((sector, index) =>
    sector > 0 ? { partition: index + 1, offset: sector * SECTOR_BYTES } : [],
  );
  return [{ partition: 0, offset: 0 }, ...partitions].filter(({ offset }) =>
    isFileSystem(formatOf(path, offset)),
  );
}

/** Whether a root can start with the bytes that `path` has so far. */
export function mayBeRoot(path: string): boolean {
  return formatOf(path) !== undefined || partitionStarts(path).some((sector) => sector > 0);
}

/** Where an ext file system ends, by its superblock. */
export function endOfExt(path: string, offset: number): number {
  const superblock = readBytes(path, offset + 1024, 28);
  return offset + superblock.readUInt32LE(4) * 1024 * 2 ** superblock.readUInt32LE(24);
}

/** What a qcow2 image's header says. With another file, it would bring in what the user never named. */
export function describeQcow2(path: string): { size: number; needsOtherFile: boolean } {
  const header = readBytes(path, 0, 80);
  const hasDataFile = header.readUInt32BE(4) >= 3 && (header.readUInt32BE(76) & 4) !== 0;
  return {
    size: Number(header.readBigUInt64BE(24)),
    needsOtherFile: hasDataFile || header.readBigUInt64BE(8) !== 0n,
  };
}

function sizeOfTarMember(header: Buffer): number {
  // GNU tar writes a size that octal cannot hold in base 256.
  if (header[124] === 0x80) return header.readUIntBE(130, 6);
  return parseInt(header.toString('latin1', 124, 136), 8) || 0;
}

/** tar itself takes an archive that stops at or inside a header for a complete one. */
export function isWholeTar(path: string): boolean {
  const { size } = statSync(path);
  let announcedSize: number | undefined;
  for (let at = 0; at + SECTOR_BYTES <= size;) {
    const header = readBytes(path, at, SECTOR_BYTES);
    if (header.every((byte) => byte === 0)) return true;
    at += SECTOR_BYTES;
    const type = header.toString('latin1', 156, 157);
    // The map of a sparse file's holes may go on in further blocks.
    for (let goesOn = type === 'S' && header[482]; goesOn; at += SECTOR_BYTES) {
      goesOn = readBytes(path, at + 504, 1)[0];
    }
    const length = Math.max(announcedSize ?? sizeOfTarMember(header), 0);
    const records = type === 'x' ? readBytes(path, at, Math.min(length, 1 << 16)).toString() : '';
    const [, digits] = /^\d+ size=(\d+)$/m.exec(records) ?? [];
    announcedSize = digits === undefined ? undefined : Number(digits);
    at += Math.ceil(length / SECTOR_BYTES) * SECTOR_BYTES;
  }
  return false;
}
