// Whose system the board runs, for handover=reset. It is the name of an empty file in the queue
// folder, so that all shells of a turn see it, even on a full or read-only disk.
import { writeFileSync } from 'node:fs';
import { liveProcess } from '../../process/proc.ts';
import type { ShellConfig } from '../account/config.ts';
import { scanHistory } from '../account/history.ts';
import { createInQueue, listQueue, privateQueue, removeQueueEntry } from './queue-folder.ts';

/** system-TIME-STATE-SHELL-USER. The latest counts, since a read-only disk keeps older ones. */
const ENTRY_NAME = /^system-(\d{15})-(unread|hidden|resetting|own)-([\d.]+)-([\w-]*)$/;
/** Room for every name that add-key takes. */
const MAX_USER_BYTES = 150;
/** The commands that open a console, as the history names them. */
const CONSOLE_COMMAND = /^(console|login|session|claim)$/;
const UNSEEN_OUTPUT = 'unseen-output';

export type SystemState =
  /** The user has restarted the board, but its console may still hold someone else's output. */
  | 'unread'
  /** The user has a console, but the system on the board is still someone else's. */
  | 'hidden'
  /** The same, while reset_cmd runs. */
  | 'resetting'
  | 'own';

export interface LastUser {
  readonly state: SystemState;
  /** As Date.now() gives it. */
  readonly since: number;
  /** The shell that recorded it. */
  readonly shell: string;
  readonly user: string;
}

/** A PID alone may be used again. */
function shellOf(pid: number): string {
  return `${pid}.${liveProcess(pid)?.startTime}`;
}

function entries(): (LastUser & { path: string })[] {
  return listQueue(privateQueue).flatMap(({ name, path }) => {
    const [, since, state, shell = '', encoded = ''] = ENTRY_NAME.exec(name) ?? [];
    if (!state) return [];
    const user = Buffer.from(encoded, 'base64url').toString();
    return { path, state: state as SystemState, since: Number(since), shell, user };
  });
}

export function readLastUser(): LastUser | undefined {
  return entries().at(-1);
}

/** A shell that was killed in its reset leaves the state behind. */
export function isBeingReset(last: LastUser | undefined): boolean {
  return last?.state === 'resetting' && last.shell === shellOf(parseInt(last.shell));
}

export function forgetLastUser(): void {
  for (const { path } of entries()) removeQueueEntry(path);
}

export async function recordLastUser(user: string, state: SystemState): Promise<void> {
  const older = entries();
  const since = String(Math.max(Date.now(), (older.at(-1)?.since ?? 0) + 1)).padStart(15, '0');
  const encoded = Buffer.from(user).subarray(0, MAX_USER_BYTES).toString('base64url');
  await createInQueue(privateQueue, (folder) => {
    writeFileSync(`${folder}/system-${since}-${state}-${shellOf(process.pid)}-${encoded}`, '');
  });
  for (const { path } of older) removeQueueEntry(path);
}

export function canBeReset({ commands }: ShellConfig): boolean {
  const { reset_cmd, on_cmd, off_cmd } = commands;
  return reset_cmd.trim() !== '' || (on_cmd.trim() !== '' && off_cmd.trim() !== '');
}

/**
 * The only user who may have the console of a board that nothing can reset. Undefined if anyone may.
 * Turns that began at `before` or later do not count.
 */
export function soleUser(config: ShellConfig, before: Date = new Date()): string | undefined {
  if (!config.resetsAtHandover || canBeReset(config)) return undefined;
  const last = readLastUser();
  // Any other state is what a failed reset left, and then no name says whose the system is.
  if (last) return last.state === 'own' ? last.user : '';
  const consoles = [...scanHistory()].filter(
    ({ action, detail = '', time }) =>
      action === 'hold' && CONSOLE_COMMAND.test(detail) && time < before.toISOString(),
  );
  return consoles.at(-1)?.user;
}

/** A hidden console leaves this mark for the shell that resets the board. */
export async function noteUnseenOutput(): Promise<void> {
  await createInQueue(privateQueue, (folder) => writeFileSync(`${folder}/${UNSEEN_OUTPUT}`, ''));
}

/** Whether a hidden console has dropped any text since the last call. */
export function takeUnseenOutput(): boolean {
  const marks = listQueue(privateQueue).filter(({ name }) => name === UNSEEN_OUTPUT);
  for (const { path } of marks) removeQueueEntry(path);
  return marks.length > 0;
}
