// Starts the telling of an event to notify_cmd, in a shell of its own that nobody waits for.
import { closeSync, existsSync, openSync, rmSync, statSync, utimesSync } from 'node:fs';
import { errorCode } from '../../text/failure.ts';
import { excerpt, printable } from '../../text/printable.ts';
import { makePrivateFolder, statePath } from '../account/home.ts';
import { outliveLogin } from './logout.ts';
import { startUnattended } from './unattended.ts';

export const NOTIFY_USER = '(notify)';
/** The status of `notify` where nobody listens (EX_CONFIG). */
export const STATUS_NO_NOTIFY_CMD = 78;

/** Each of these is told once, and again only after it has been over. */
export const LASTING_EVENTS = ['closed', 'power-off-failed', 'disk-low', 'long-wait'] as const;
export const EVENTS = [...LASTING_EVENTS, 'opened', 'disk-ok', 'test'] as const;

export interface LabEvent {
  readonly event: (typeof EVENTS)[number];
  /** What happened, in words that follow the account's name. */
  readonly detail: string;
  readonly user?: string;
}

/** The empty file that says that a fault was told. The second is for a disk that cannot take it. */
function markPaths(fault: string): string[] {
  const name = `told-${fault}`;
  return [statePath(name), `/dev/shm/novaboot-${process.getuid?.()}-${name}`];
}

/** Returns false if the fault was told already. */
export function markTold(fault: string): boolean {
  const paths = markPaths(fault);
  if (paths.some(existsSync)) return false;
  for (const path of paths) {
    try {
      if (path === paths[0]) makePrivateFolder(statePath());
      closeSync(openSync(path, 'wx', 0o600));
      break;
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false;
    }
  }
  return true;
}

/** Notes that a fault which was told has occurred again. */
export function renewTold(fault: string): void {
  const now = new Date();
  try {
    for (const path of markPaths(fault).filter(existsSync)) utimesSync(path, now, now);
  } catch {
    // It is then told again a little sooner.
  }
}

/** Lets the fault be told again, unless it occurred within `quietMs`. Returns whether it was forgotten. */
export function forgetTold(fault: string, quietMs: number = 0): boolean {
  const marks = markPaths(fault).filter(existsSync);
  const isRecent = (path: string): boolean =>
    Math.abs(Date.now() - statSync(path).mtimeMs) < quietMs;
  try {
    if (marks.some(isRecent)) return false;
    for (const path of marks) rmSync(path);
    return marks.length > 0;
  } catch {
    return false;
  }
}

/** Never rejects, and resolves as soon as the telling has started. */
export async function notify({ event, detail, ...rest }: LabEvent): Promise<void> {
  const time = new Date().toISOString();
  if (LASTING_EVENTS.some((lasting) => lasting === event) && !markTold(event)) return;
  const input = JSON.stringify({ event, time, detail: printable(excerpt(detail, 600)), ...rest });
  await outliveLogin().catch(() => {});
  startUnattended({ user: NOTIFY_USER, command: 'notify --stdin', input });
}
