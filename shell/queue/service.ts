// Takes the board out of service and puts it back, for an admin or for the health check.
import type { Caller } from '../account/caller.ts';
import { type Closure, removeClosure, writeClosure, readClosure } from '../account/closure.ts';
import { loadConfig } from '../account/config.ts';
import { recordHistory, shareHistory } from '../account/history.ts';
import { forgetTold, notify } from '../power/notify.ts';
import { hasScheduler, tellScheduler } from './call-scheduler.ts';
import { settingsFor } from './lab-settings.ts';
import { publish } from './published.ts';
import { ownSharedFolder } from './queue-folder.ts';
import { holdersAmong, listSessions, tellSessions } from './sessions.ts';

/** Lets the board's lab, waiters and holder see it as it is, after an admin may have changed it. */
export async function tellLab(): Promise<void> {
  shareHistory();
  if (ownSharedFolder() || hasScheduler()) {
    const config = loadConfig();
    const facts = await publish(config);
    const settings = await config.then(settingsFor, () => undefined);
    await tellScheduler({ facts, settings, isReview: true });
  }
  await tellSessions(holdersAmong(listSessions()), { type: 'review' });
}

/** Waiting users are sent away, and those of a lab go on waiting for its other boards. */
export async function closeBoard(caller: Caller, closure: Closure): Promise<void> {
  // The board may have been opened by deleting its file.
  if (!readClosure()) forgetTold('closed');
  await writeClosure(closure);
  recordHistory(caller, { action: 'close', detail: closure.reason });
  await notify({ event: 'closed', detail: `is closed: ${closure.reason}`, user: caller.name });
  await tellLab();
}

export async function openBoard(caller: Caller): Promise<void> {
  const wasClosed = readClosure() !== undefined;
  removeClosure();
  recordHistory(caller, { action: 'open' });
  if (wasClosed) await notify({ event: 'opened', detail: 'is open again', user: caller.name });
  await tellLab();
}
