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
