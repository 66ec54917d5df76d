// Whoever holds the lock without a ticket: an admin's `flock ~`, or the sh novaboot-shell.
import { closeSync, fstatSync, openSync, readFileSync, statSync } from 'node:fs';
import { ANONYMOUS } from '../account/caller.ts';
import { lockDescriptor } from '../account/flock.ts';
import { homeFolder } from '../account/home.ts';
import type { TicketOwner } from './messages.ts';

function startOf(pid: number): Date {
  return statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.mtime ?? new Date();
}

export function unknownOwner(pid: number): TicketOwner {
  return { pid, user: ANONYMOUS, since: startOf(pid).toISOString(), from: 'local' };
}

/** Stands for the holder of a board that is free, but not for those who wait. */
export function nobody(): TicketOwner {
  return { pid: 0, user: '(nobody)', since: new Date().toISOString(), from: '-' };
}

/** Takes the lock for an instant, which could make an admin's `flock -n ~` fail. */
export async function isLockFree(): Promise<boolean> {
  const home = openSync(homeFolder(), 'r');
  return lockDescriptor(home, { waitSeconds: 0 }).finally(() => closeSync(home));
}

/** MAJOR:MINOR of the file system, which on btrfs is not the device that stat gives. */
function mountedDevice(descriptor: number): string | undefined {
  const about = readFileSync(`/proc/self/fdinfo/${descriptor}`, 'utf8');
  const mount = /^mnt_id:\s*(\d+)/m.exec(about)?.[1];
  const mounts = readFileSync('/proc/self/mountinfo', 'utf8');
  return new RegExp(`^${mount} \\d+ (\\d+:\\d+) `, 'm').exec(mounts)?.[1];
}

function identifyHome(): { inode: string; device: string; mounted?: string } {
  const home = openSync(homeFolder(), 'r');
  try {
    const { dev, ino } = fstatSync(home, { bigint: true });
    const device = `${(dev >> 8n) & 0xfffn}:${(dev & 0xffn) | ((dev >> 12n) & 0xffffff00n)}`;
    return { inode: String(ino), device, mounted: mountedDevice(home) };
  } finally {
    closeSync(home);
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

/** Goes by /proc/locks as far as it can, so that `status` does not get in anyone's way. */
export async function outsideHolder(): Promise<TicketOwner | undefined> {
  const { inode, device, mounted } = identifyHome();
  const locks = listFlocks().filter(
    (lock) => lock.inode === inode && [device, mounted].includes(lock.device),
  );
  const isOurs = ({ pid }: { pid: number }): boolean =>
    statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.uid === process.getuid?.();
  const lock = locks.find(isOurs) ?? locks[0];
  // Each subvolume of a btrfs counts its inodes from the start, so the lock may be another home's.
  if (!lock || (lock.device !== device && (await isLockFree()))) return undefined;
  return unknownOwner(lock.pid);
}
