// Takes the board out of service and puts it back, for an admin or for the health check.
import type { Caller } from '../account/caller.ts';
import {
  closedMessage,
  type Closure,
  removeClosure,
  writeClosure,
  readClosure,
} from '../account/closure.ts';
import { loadConfig } from '../account/config.ts';
import { recordHistory } from '../account/history.ts';
import { forgetTold, notify } from '../power/notify.ts';
import { STATUS_UNAVAILABLE } from '../protocol.ts';
import { publish } from './published.ts';
import { ownSharedFolder } from './queue-folder.ts';
import { endSession, surveySessions } from './survey.ts';

/** Lets the lab's waiters, if the board has a lab, see it as it is. */
export async function tellLab(): Promise<void> {
  if (ownSharedFolder()) await publish(loadConfig());
}

/** Waiting users are sent away, and those of a lab go on waiting for its other boards. */
export async function closeBoard(caller: Caller, closure: Closure): Promise<void> {
  // The board may have been opened by deleting its file.
  if (!readClosure()) forgetTold('closed');
  await writeClosure(closure);
  recordHistory(caller, { action: 'close', detail: closure.reason });
  await notify({ event: 'closed', detail: `is closed: ${closure.reason}`, user: caller.name });
  await tellLab();
  const waiting = (await surveySessions()).filter(
    ({ isHolding, isAdmin, ticket }) => !isHolding && !isAdmin && ticket.kind !== 'lab',
  );
  const message = closedMessage(closure.reason);
  await Promise.all(waiting.map((session) => endSession(session, message, STATUS_UNAVAILABLE)));
}

export async function openBoard(caller: Caller): Promise<void> {
  const wasClosed = readClosure() !== undefined;
  removeClosure();
  recordHistory(caller, { action: 'open' });
  if (wasClosed) await notify({ event: 'opened', detail: 'is open again', user: caller.name });
  await tellLab();
}
