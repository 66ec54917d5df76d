// The lock on the home folder, which alone decides who has the board. An admin's `flock ~` and the
// sh novaboot-shell take it too, and are outsiders to the queue.
import { closeSync, fstatSync, openSync, readFileSync, statSync } from 'node:fs';
import { ANONYMOUS } from '../account/caller.ts';
import { lockDescriptor, type LockOptions } from '../account/flock.ts';
import { homeFolder } from '../account/home.ts';
import type { ShellUser } from './messages.ts';

/** The lock of a user who has just left may go a moment after their socket. */
export const BRIEFLY: LockOptions = { waitSeconds: 0.1 };

/** Resolves to the descriptor that holds the lock, or to undefined if the wait ran out. */
export async function takeLock(options: LockOptions): Promise<number | undefined> {
  const home = openSync(homeFolder(), 'r');
  let isLocked = false;
  try {
    isLocked = await lockDescriptor(home, options);
    return isLocked ? home : undefined;
  } finally {
    if (!isLocked) closeSync(home);
  }
}

/** Takes the lock for an instant, which could make an admin's `flock -n ~` fail. */
export async function isLockFree(options: LockOptions = { waitSeconds: 0 }): Promise<boolean> {
  const lock = await takeLock(options);
  if (lock !== undefined) closeSync(lock);
  return lock !== undefined;
}

export function unknownUser(pid: number): ShellUser {
  const start = statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.mtime ?? new Date();
  return { pid, user: ANONYMOUS, since: start.toISOString(), from: 'local' };
}

/** MAJOR:MINOR of the file system, which on btrfs is not the device that stat gives. */
function mountedDevice(descriptor: number): string | undefined {
  const about = readFileSync(`/proc/self/fdinfo/${descriptor}`, 'utf8');
  const mount = /^mnt_id:\s*(\d+)/m.exec(about)?.[1];
  const mounts = readFileSync('/proc/self/mountinfo', 'utf8');
  return new RegExp(`^${mount} \\d+ (\\d+:\\d+) `, 'm').exec(mounts)?.[1];
}

function identify(path: string): { inode: string; device: string; mounted?: string } {
  const folder = openSync(path, 'r');
  try {
    const { dev, ino } = fstatSync(folder, { bigint: true });
    const device = `${(dev >> 8n) & 0xfffn}:${(dev & 0xffn) | ((dev >> 12n) & 0xffffff00n)}`;
    return { inode: String(ino), device, mounted: mountedDevice(folder) };
  } finally {
    closeSync(folder);
  }
}

function listFlocks(): { pid: number; device: string; inode: string }[] {
  const held = /^\d+: FLOCK +\w+ +\w+ +(\d+) (\w+):(\w+):(\d+) /gm;
  return [...readFileSync('/proc/locks', 'utf8').matchAll(held)].map(
    ([, pid, major = '', minor = '', inode = '']) => ({
      pid: Number(pid),
      device: `${parseInt(major, 16)}:${parseInt(minor, 16)}`,
      inode,
    }),
  );
}

/** Each subvolume of a btrfs counts its inodes from the start, so there it is not certain. */
export function findLocker(path: string): { pid: number; isCertain: boolean } | undefined {
  const { inode, device, mounted } = identify(path);
  const locks = listFlocks().filter(
    (lock) => lock.inode === inode && [device, mounted].includes(lock.device),
  );
  const isOurs = ({ pid }: { pid: number }): boolean =>
    statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.uid === process.getuid?.();
  const lock = locks.find(isOurs) ?? locks[0];
  return lock && { pid: lock.pid, isCertain: lock.device === device };
}

/** Goes by /proc/locks as far as it can, so that `status` does not get in anyone's way. */
export async function outsideHolder(): Promise<ShellUser | undefined> {
  const locker = findLocker(homeFolder());
  if (!locker || (!locker.isCertain && (await isLockFree()))) return undefined;
  return unknownUser(locker.pid);
}
