import { basename } from 'node:path';

const FNV_START = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** Matches the names below, and the drafts under which such files are written. */
export const DERIVED_NAME = /^\.?novaboot-[\w.-]*-[\da-f]{6}\./;

/**
 * The name in the build folder of a file that we make from `sources`. Every bootloader takes it,
 * and it is the same in each run, so that an upload sends only what changed.
 */
export function derivedName(sources: readonly string[], extension: string): string {
  let hash = FNV_START;
  for (const byte of Buffer.from(sources.join('\0'))) hash = Math.imul(hash ^ byte, FNV_PRIME);
  const stem = basename(sources[0] ?? '').replace(/\..*|[^\w-]/gs, '');
  return `novaboot-${stem.slice(0, 20)}-${(hash >>> 8).toString(16).padStart(6, '0')}.${extension}`;
}
