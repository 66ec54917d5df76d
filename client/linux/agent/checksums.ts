// The checksums that boards have. They guard against a bad line, not against an attacker.
import { createHash } from 'node:crypto';

type SumProgram = 'md5sum' | 'sha1sum' | 'sha256sum' | 'cksum';
/** Starts a checksum, which is then given its data piece by piece. */
export type Checksum = () => { update(data: Buffer): unknown; digest(encoding: 'hex'): string };

const POLYNOMIAL = 0x04c11db7;

const TABLE = Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? POLYNOMIAL : 0);
  return crc;
});

function withByte(crc: number, byte: number): number {
  return (crc << 8) ^ (TABLE[(crc >>> 24) ^ byte] ?? 0);
}

/** What `cksum` prints first: a CRC, unlike zlib's, of the data and then of its length. */
const startCrc: Checksum = () => {
  let crc = 0;
  let length = 0;
  return {
    update: (data) => {
      crc = data.reduce(withByte, crc);
      length += data.length;
    },
    digest: () => {
      for (; length > 0; length = Math.floor(length / 256)) crc = withByte(crc, length % 256);
      return String(~crc >>> 0);
    },
  };
};

/** By their programs, the quickest first. */
export const CHECKSUMS: Readonly<Record<SumProgram, Checksum>> = {
  md5sum: () => createHash('md5'),
  sha1sum: () => createHash('sha1'),
  sha256sum: () => createHash('sha256'),
  cksum: startCrc,
};

export function sumOf(checksum: Checksum, data: Buffer): string {
  const sum = checksum();
  sum.update(data);
  return sum.digest('hex');
}

/** Whether one of those programs prints `sum` for `data`. */
export function hasChecksum(data: Buffer, sum: string): boolean {
  const { md5sum, sha1sum, sha256sum, cksum } = CHECKSUMS;
  return sum === sumOf({ 32: md5sum, 40: sha1sum, 64: sha256sum }[sum.length] ?? cksum, data);
}
