import { mkdtempSync, promises } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runIfWeDie } from '../../process/watchdog.ts';
import type { Scope } from './scope.ts';

/** A process that is just ending, such as a run inside a hold, may add a file during the removal. */
export function removeFolder(folder: string): Promise<void> {
  // Unlike rmSync, this lists the folder anew for each try.
  return promises.rm(folder, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
}

/** A private folder that is removed however the run ends. */
export function makeScratchFolder(
  scope: Scope,
  folder: string = mkdtempSync(join(tmpdir(), 'novaboot-')),
): string {
  // The second pass takes what such a process has added.
  const dismissWatchdog = runIfWeDie(['rm', '-rf', folder, folder]);
  scope.defer(async () => {
    await removeFolder(folder);
    dismissWatchdog();
  });
  return folder;
}
