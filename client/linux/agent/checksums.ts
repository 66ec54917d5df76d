// The checksums that boards have. They guard against a bad line, not against an attacker.
import { createHash } from 'node:crypto';

type SumProgram = 'md5sum' | 'sha1sum' | 'sha256sum' | 'cksum';
export type Checksum = (data: Buffer) => string;

const POLYNOMIAL = 0x04c11db7;

const TABLE = Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? POLYNOMIAL : 0);
  return crc;
});

/** What `cksum` prints first: a CRC, unlike zlib's, of the data and then of its length. */
export function posixChecksum(data: Buffer): string {
  let crc = 0;
  const add = (byte: number): void => {
    crc = (crc << 8) ^ (TABLE[(crc >>> 24) ^ byte] ?? 0);
  };
  data.forEach(add);
  for (let length = data.length; length > 0; length >>>= 8) add(length & 0xff);
  return String(~crc >>> 0);
}

function hash(algorithm: string): Checksum {
  return (data) => createHash(algorithm).update(data).digest('hex');
}

/** By their programs, the quickest first. */
export const CHECKSUMS: Readonly<Record<SumProgram, Checksum>> = {
  md5sum: hash('md5'),
  sha1sum: hash('sha1'),
  sha256sum: hash('sha256'),
  cksum: posixChecksum,
};

/** Whether one of those programs prints `sum` for `data`. */
export function hasChecksum(data: Buffer, sum: string): boolean {
  const algorithm = { 32: 'md5', 40: 'sha1', 64: 'sha256' }[sum.length];
  return sum === (algorithm ? hash(algorithm)(data) : posixChecksum(data));
}
