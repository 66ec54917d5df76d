// When notify_cmd hears of a disk that runs low, a long wait, or a board that stays on.
import { realpathSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { startTimer } from '../../process/deadline.ts';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { homeFolder } from '../account/home.ts';
import { labOf, ownBoardName } from '../account/membership.ts';
import { formatBytes, formatSeconds } from '../account/quantities.ts';
import { HEALTH_USER } from './lab-fault.ts';
import { forgetTold, notify, renewTold } from './notify.ts';

const LOW_BYTES = 1 << 30;
const LOW_SHARE = 0.1;
/** A disk that hovers around the mark must not be told of again and again. */
const RECOVERED_AT = 1.5;

interface DiskRoom {
  readonly folder: string;
  readonly freeBytes: number;
  /** Below 1, the disk is low. */
  readonly room: number;
}

function roomAt(folder: string): DiskRoom[] {
  try {
    const { bavail, blocks, bsize } = statfsSync(folder);
    // Some network file systems report no size.
    if (blocks === 0) return [];
    const freeBytes = bavail * bsize;
    const room = freeBytes / Math.min(LOW_BYTES, blocks * bsize * LOW_SHARE);
    return [{ folder: realpathSync(folder), freeBytes, room }];
  } catch {
    return [];
  }
}

/** Looks at the disks of the home folder and of tftproot. Never rejects. */
export async function lookAtDisks({ commands }: ShellConfig): Promise<void> {
  if (commands.notify_cmd.trim() === '' && !labOf(ownBoardName())) return;
  const disks = [homeFolder(), join(homeFolder(), 'tftproot')].flatMap(roomAt);
  const [fullest] = disks.sort((one, other) => one.room - other.room);
  if (!fullest) return;
  const { folder, freeBytes, room } = fullest;
  const free = `${formatBytes(freeBytes)} free in ${folder}`;
  if (room < 1) await notify({ event: 'disk-low', detail: `has only ${free}` });
  else if (room >= RECOVERED_AT && forgetTold('disk-low')) {
    await notify({ event: 'disk-ok', detail: `has room again: ${free}` });
  }
}

/**
 * Resolves as `wait` does. A fair queue serves some at once while others wait, so one short wait
 * does not show that the crowd is gone. There must also have been no long one for `seconds`.
 */
export async function watchWait<T>(caller: Caller, seconds: number, wait: Promise<T>): Promise<T> {
  if (seconds === Infinity || caller.name === HEALTH_USER) return wait;
  let isLong = false;
  const timer = startTimer(seconds * 1000, () => {
    isLong = true;
    renewTold('long-wait');
    const detail = `has kept ${caller.name} waiting for ${formatSeconds(seconds)}`;
    void notify({ event: 'long-wait', detail, user: caller.name });
  });
  const result = await wait.finally(() => clearTimeout(timer));
  if (isLong) renewTold('long-wait');
  else forgetTold('long-wait', seconds * 1000);
  return result;
}

export function tellOfFailedOff(cause: string): Promise<void> {
  return notify({ event: 'power-off-failed', detail: `could not be switched off: ${cause}` });
}
