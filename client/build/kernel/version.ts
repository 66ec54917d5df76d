// The version string that a Linux image holds, prints as it starts, and shows in /proc/version.
import { readFileSync } from 'node:fs';
import { constants, inflateRawSync } from 'node:zlib';
import { readBytes } from './read-bytes.ts';

export interface KernelVersion {
  /** As `uname -r` prints it. */
  readonly release: string;
  /** As `uname -v` prints it: the build's number and time. */
  readonly build?: string;
}

const BANNER = 'Linux version ';
const LONGEST_BANNER = 512;
const GZIP_MAGIC = Buffer.from([0x1f, 0x8b, 0x08]);
const GZIP_HEADER_BYTES = 10;
const GZIP_NAME_FLAG = 8;
/** The magic also turns up by chance, and in the unpacker's own code. */
const GZIP_TRIES = 8;
export const LARGEST_IMAGE_BYTES = 256 << 20;

/** Reads `Linux version 6.1.0 (me@host) (gcc 12) #1 SMP ...`, wherever it stands in the line. */
export function versionIn(line: string): KernelVersion | undefined {
  const [, release, rest = ''] = /Linux version (\d+\.\d\S*)(.*)/.exec(line) ?? [];
  return release ? { release, build: /\) (#.*)/.exec(rest)?.[1]?.trim() } : undefined;
}

export function isSameVersion(one: KernelVersion, other: KernelVersion): boolean {
  return one.release === other.release && (!one.build || !other.build || one.build === other.build);
}

function* placesOf(image: Buffer, mark: Buffer | string): Generator<number> {
  for (let at = image.indexOf(mark); at >= 0; at = image.indexOf(mark, at + 1)) yield at;
}

/** Since Linux 6.1 an image holds a second banner, with no build number. */
function bannersIn(image: Buffer): KernelVersion[] {
  return [...placesOf(image, BANNER)].flatMap((at) => {
    const text = image.toString('latin1', at, at + LONGEST_BANNER);
    const [banner = ''] = /^Linux version \S+ \([ -~]+\) #[ -~]*(?=\n)/.exec(text) ?? [];
    return versionIn(banner) ?? [];
  });
}

function gzippedBannersIn(image: Buffer): KernelVersion[] {
  const how = { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: LARGEST_IMAGE_BYTES };
  for (const at of [...placesOf(image, GZIP_MAGIC)].slice(0, GZIP_TRIES)) {
    try {
      // gunzip would refuse the code that follows the stream in a zImage.
      const afterHeader = at + GZIP_HEADER_BYTES;
      const hasName = image[at + 3] === GZIP_NAME_FLAG;
      const start = hasName ? image.indexOf(0, afterHeader) + 1 : afterHeader;
      const found = bannersIn(inflateRawSync(image.subarray(start), how));
      if (found.length > 0) return found;
    } catch {
      // No gzip stream begins here.
    }
  }
  return [];
}

/** A bzImage's header points to the string, whatever compresses the rest. */
function versionOfBzImage(path: string): KernelVersion | undefined {
  const header = readBytes(path, 0x202, 14);
  if (header.toString('latin1', 0, 4) !== 'HdrS') return undefined;
  const text = readBytes(path, header.readUInt16LE(12) + 0x200, LONGEST_BANNER).toString('latin1');
  return versionIn(BANNER + text.replace(/\0.*/s, ''));
}

/** Empty if the file is not here, is not Linux, or is compressed by something else than gzip. */
export function versionsOfImage(path: string, size: number): KernelVersion[] {
  const inHeader = versionOfBzImage(path);
  if (inHeader) return [inHeader];
  if (size === 0 || size > LARGEST_IMAGE_BYTES) return [];
  try {
    const image = readFileSync(path);
    const plain = bannersIn(image);
    return plain.length > 0 ? plain : gzippedBannersIn(image);
  } catch {
    // Whoever needs the file itself reports why it cannot be read.
    return [];
  }
}
