// A closed board serves admins only.
import { readFileSync, rmSync } from 'node:fs';
import { errorCode, Failure } from '../../text/failure.ts';
import { excerpt, printable } from '../../text/printable.ts';
import { STATUS_UNAVAILABLE } from '../protocol.ts';
import type { Caller } from './caller.ts';
import { replaceStateFile, statePath } from './home.ts';

/** Holds the reason, and nothing else. */
const CLOSED_FILE = 'closed';
/** A copy of the reason, so that it cannot vouch for a closure that someone else wrote later. */
const BY_HEALTH_FILE = 'closed-by-health';

export interface Closure {
  readonly reason: string;
  readonly by: 'admin' | 'health';
}

function readReason(file: string): string | null {
  try {
    const reason = readFileSync(statePath(file), 'utf8').trim();
    return printable(excerpt(reason, 500)) || 'no reason given';
  } catch (error) {
    return errorCode(error) === 'EISDIR' ? 'no reason given' : null;
  }
}

/** Null while the board is open. */
export function closedReason(): string | null {
  return readReason(CLOSED_FILE);
}

/** Undefined while the board is open. */
export function readClosure(): Closure | undefined {
  const reason = closedReason();
  if (reason === null) return undefined;
  return { reason, by: readReason(BY_HEALTH_FILE) === reason ? 'health' : 'admin' };
}

/** Only records it. `closeBoard` in queue/service.ts also acts on it. */
export async function writeClosure({ reason, by }: Closure): Promise<void> {
  if (by === 'health') await replaceStateFile(statePath(BY_HEALTH_FILE), `${reason}\n`);
  await replaceStateFile(statePath(CLOSED_FILE), `${reason}\n`);
  if (by === 'admin') rmSync(statePath(BY_HEALTH_FILE), { force: true });
}

export function removeClosure(): void {
  for (const file of [CLOSED_FILE, BY_HEALTH_FILE]) {
    rmSync(statePath(file), { force: true, recursive: true });
  }
}

export function closedMessage(reason: string): string {
  return `the board is closed: ${reason}`;
}

export function requireOpen(caller: Caller): void {
  const reason = caller.isAdmin ? null : closedReason();
  if (reason !== null) throw new Failure(closedMessage(reason), STATUS_UNAVAILABLE);
}
