import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runIfWeDie } from '../../process/watchdog.ts';
import type { Scope } from './scope.ts';

/** A private folder that is removed however the run ends. */
export function makeScratchFolder(
  scope: Scope,
  folder: string = mkdtempSync(join(tmpdir(), 'novaboot-')),
): string {
  const dismissWatchdog = runIfWeDie(['rm', '-rf', folder]);
  scope.defer(() => {
    rmSync(folder, { recursive: true, force: true });
    dismissWatchdog();
  });
  return folder;
}
