// When notify_cmd hears of a disk that runs low, a long wait, or a board that stays on.
import { realpathSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { homeFolder } from '../account/home.ts';
import { labOf, ownBoardName } from '../account/membership.ts';
import { formatBytes, formatSeconds } from '../account/quantities.ts';
import { forgetTold, notify } from './notify.ts';

const LOW_BYTES = 1 << 30;
const LOW_SHARE = 0.1;
/** A disk that hovers around the mark must not be told of again and again. */
const RECOVERED_AT = 1.5;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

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

/** Resolves as `wait` does. After one long wait, the next is told once someone was served in time. */
export async function watchWait<T>(caller: Caller, seconds: number, wait: Promise<T>): Promise<T> {
  if (seconds * 1000 > LONGEST_TIMER_MS) return wait;
  let isLong = false;
  const timer = setTimeout(() => {
    isLong = true;
    const detail = `has kept ${caller.name} waiting for ${formatSeconds(seconds)}`;
    void notify({ event: 'long-wait', detail, user: caller.name });
  }, seconds * 1000);
  const result = await wait.finally(() => clearTimeout(timer));
  if (!isLong) forgetTold('long-wait');
  return result;
}

export function tellOfFailedOff(cause: string): Promise<void> {
  return notify({ event: 'power-off-failed', detail: `could not be switched off: ${cause}` });
}
