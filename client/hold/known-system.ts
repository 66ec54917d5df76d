// In a hold, each run leaves what it knows of the board's system in a file for the next.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import type { KnownSystem } from '../verdict/identity.ts';

/** `socket` is the hold's. Its folder is private, and is removed however the hold ends. */
export function readKnownSystem(socket: string): KnownSystem {
  try {
    return JSON.parse(readFileSync(`${socket}.json`, 'utf8')) as KnownSystem;
  } catch {
    // The hold has ended, which the run will hear of.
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
