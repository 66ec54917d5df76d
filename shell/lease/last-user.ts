// Whose system the board runs, for handover=reset. It is the name of an empty file in the queue
// folder, so that all shells of a turn see it, even on a full or read-only disk.
import { writeFileSync } from 'node:fs';
import { processExists } from '../../process/proc.ts';
import { createInQueue, listQueue, privateQueue, removeQueueEntry } from './queue-folder.ts';
import { listTickets } from './tickets.ts';

/** system-TIME-STATE-PID-USER. The latest counts, since a read-only disk keeps older ones. */
const ENTRY_NAME = /^system-(\d{15})-(hidden|resetting|own)-(\d+)-([\w-]*)$/;
/** Room for every name that add-key takes. */
const MAX_USER_BYTES = 150;

export type SystemState =
  /** The user has a console, but the system on the board is still someone else's. */
  | 'hidden'
  /** The same, while reset_cmd runs. */
  | 'resetting'
  | 'own';

export interface LastUser {
  readonly state: SystemState;
  /** As Date.now() gives it. */
  readonly since: number;
  /** Of the shell that recorded it. */
  readonly pid: number;
  readonly user: string;
}

function entries(): (LastUser & { path: string })[] {
  return listQueue(privateQueue).flatMap(({ name, path }) => {
    const [, since, state, pid, encoded = ''] = ENTRY_NAME.exec(name) ?? [];
    if (!state) return [];
    const user = Buffer.from(encoded, 'base64url').toString();
    return { path, state: state as SystemState, since: Number(since), pid: Number(pid), user };
  });
}

export function readLastUser(): LastUser | undefined {
  return entries().at(-1);
}

/** A shell that was killed in its reset leaves the state behind, and its PID may be used again. */
export function isBeingReset(last: LastUser | undefined): boolean {
  if (last?.state !== 'resetting' || !processExists(last.pid)) return false;
  return listTickets().some(({ pid }) => pid === last.pid);
}

export function forgetLastUser(): void {
  for (const { path } of entries()) removeQueueEntry(path);
}

export async function recordLastUser(user: string, state: SystemState): Promise<void> {
  const older = entries();
  const since = String(Math.max(Date.now(), (older.at(-1)?.since ?? 0) + 1)).padStart(15, '0');
  const encoded = Buffer.from(user).subarray(0, MAX_USER_BYTES).toString('base64url');
  await createInQueue(privateQueue, (folder) => {
    writeFileSync(`${folder}/system-${since}-${state}-${process.pid}-${encoded}`, '');
  });
  for (const { path } of older) removeQueueEntry(path);
}
