// A running console is noted in the queue folder, so that the next holder can end it if its own
// shell was killed outright.
import { renameSync, writeFileSync } from 'node:fs';
import {
  endFamily,
  type Family,
  formatFamily,
  parseFamily,
  verifySession,
} from '../../process/family.ts';
import { createInQueue, listQueue, privateQueue, removeQueueEntry } from './queue-folder.ts';

export interface NotedFamily {
  /** Adds the family's session, which is known only once its command runs. */
  update(family: Family): void;
  remove(): void;
}

export function noteFamily(unborn: Family): Promise<NotedFamily> {
  return createInQueue(privateQueue, (folder) => {
    let path = `${folder}/${formatFamily(unborn)}`;
    writeFileSync(path, '');
    return {
      update: (family) => renameSync(path, (path = `${folder}/${formatFamily(family)}`)),
      remove: () => removeQueueEntry(path),
    };
  });
}

export async function endLeftovers(): Promise<void> {
  for (const { name, path } of listQueue(privateQueue)) {
    const family = parseFamily(name);
    if (!family) continue;
    await endFamily(verifySession(family));
    removeQueueEntry(path);
  }
}
