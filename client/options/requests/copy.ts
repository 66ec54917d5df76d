import { splitShellWords } from '../../runtime/shell-words.ts';
import type { Settings } from '../settings.ts';
import { type BootloaderRequest, bootloaderRequest } from './bootloaders.ts';

export interface CopyRequest {
  /** `[[USER@]HOST:]PATH`, which may hold `$NAME`. */
  readonly destination: string;
  readonly rsyncFlags: readonly string[];
  readonly bootloaders: BootloaderRequest;
}

export function copyRequest(settings: Settings): CopyRequest | undefined {
  const { copy, 'rsync-flags': flags = '' } = settings.options;
  if (copy === undefined) return undefined;
  return {
    destination: copy,
    rsyncFlags: splitShellWords(flags),
    bootloaders: bootloaderRequest(settings),
  };
}
