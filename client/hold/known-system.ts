// What we know of the system that a board runs. In a hold, each run leaves it in a file for the next.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import type { Restart } from '../console/reader.ts';
import type { KernelVersion } from '../build/kernel/version.ts';

export interface ExpectedKernel {
  readonly file: string;
  readonly isLinux: boolean;
  readonly versions: readonly KernelVersion[];
  /** Set if a bootloader file of ours passes them. */
  readonly args?: string;
}

export interface KnownSystem {
  /** The scripts' kernels. With none, any system is the right one. */
  kernels: readonly ExpectedKernel[];
  /** The system has been proven to run one of those kernels. */
  isProven?: boolean;
  /** That kernel has printed its version. */
  hasStarted?: boolean;
  /** In milliseconds. One clock may jump, and the other stands still while a laptop sleeps. */
  resetAt?: { readonly wall: number; readonly monotonic: number };
  bootId?: string;
  /** That of the system before our reset. */
  formerBootId?: string;
  /** It has printed the awaited text, or offered a shell. */
  isUp?: boolean;
  /** One that the hold saw between two runs. */
  restart?: Restart;
  /** The first lines of the kernel's reports that the user has been told of. */
  toldFaults?: string[];
}

/** `socket` is the hold's. Its folder is private, and is removed however the hold ends. */
export function readKnownSystem(socket: string): KnownSystem {
  try {
    return JSON.parse(readFileSync(`${socket}.json`, 'utf8')) as KnownSystem;
  } catch {
    // An earlier release's hold writes no such file.
    return { kernels: [] };
  }
}

export function writeKnownSystem(socket: string, system: KnownSystem): void {
  const draft = `${socket}.${process.pid}`;
  try {
    writeFileSync(draft, JSON.stringify(system));
    renameSync(draft, `${socket}.json`);
  } catch (error) {
    // The hold has ended, so no run will follow.
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  }
}
