// What the holder of a board in a lab tells that lab, which saves it starting a shell there.
import { statSync } from 'node:fs';
import { closedReason } from '../account/closure.ts';
import { loadConfig, type ShellConfig } from '../account/config.ts';
import { fromLab } from '../account/from-lab.ts';
import { readPowerState } from '../power/state.ts';
import type { SessionInfo } from '../queue/messages.ts';
import { isLockFree } from '../queue/outsider.ts';
import { publish } from '../queue/published.ts';
import { ownSharedFolder } from '../queue/queue-folder.ts';
import { readReservations } from '../queue/reservations.ts';
import { listTickets } from '../queue/tickets.ts';
import type { Turn } from '../queue/turn.ts';

/** A file's times come from a coarse clock. */
const CLOCK_SLACK_MS = 50;

function isEditedSinceStart({ path }: ShellConfig): boolean {
  const startedAt = Date.now() - process.uptime() * 1000;
  try {
    return statSync(path).ctimeMs > startedAt - CLOCK_SLACK_MS;
  } catch {
    return true;
  }
}

/** Undefined if the lab must ask the board itself. */
export function statusForLab(config: ShellConfig): SessionInfo['status'] {
  if (isEditedSinceStart(config) || !listTickets().every(({ isShared }) => isShared)) return;
  const [reservation] = readReservations();
  return { closed: closedReason(), power: readPowerState(), tags: config.tags, reservation };
}

/** Publishes tags that were edited during the turn, and saves a lab's waiter its probe. */
export async function tellLabOfRelease(turn: Turn, config: ShellConfig): Promise<void> {
  if (!ownSharedFolder()) return;
  await publish(isEditedSinceStart(config) ? loadConfig() : config);
  // A probe also shows that sudo works, which we know only if we came through it ourselves.
  if (!turn.followers.includeLab || !fromLab()) return;
  if (!listTickets().every(({ isShared }) => isShared)) return;
  // An admin's `flock ~` may have been waiting too.
  if (await isLockFree().catch(() => false)) turn.followers.hint('free');
}
