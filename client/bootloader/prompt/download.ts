// How long a download and its check may take.
import type { BootFile } from '../loader.ts';
import type { CommandReply, Exchange } from './command-line.ts';
import { DEFAULT_LIMIT_SECONDS, type Dialect } from './dialect.ts';

const SILENCE_SECONDS = 30;
/** Far below any working TFTP server. It gives a large file more than the default limit. */
const SLOWEST_BYTES_PER_SECOND = 50_000;
const UNKNOWN_SIZE = 64 << 20;
/** A board whose caches are off is this slow. */
const CHECKSUM = { seconds: 10, bytesPerSecond: 500_000 };

export function checksumSeconds(size: number): number {
  return CHECKSUM.seconds + Math.ceil(size / CHECKSUM.bytesPerSecond);
}

export function downloadOf({ onServer, image }: BootFile, dialect: Dialect): Exchange {
  const usual = Math.ceil((image?.size ?? UNKNOWN_SIZE) / SLOWEST_BYTES_PER_SECOND);
  return {
    task: `the load of ${onServer}`,
    activity: 'bootloader',
    silenceSeconds: SILENCE_SECONDS,
    limitSeconds: dialect.limitSeconds ?? Math.max(DEFAULT_LIMIT_SECONDS, usual),
  };
}

export function whyStopped(
  stop: NonNullable<CommandReply['stop']>,
  { silenceSeconds, limitSeconds }: Exchange,
  { option }: Dialect,
): string {
  if (stop === 'silence') return `no progress for ${silenceSeconds} s`;
  return `not done within ${limitSeconds} s; --${option}-timeout sets that limit`;
}
