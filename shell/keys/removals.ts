// The key lines that our commands took out or changed, each after the time at which they did.
// Where sshd has other sources of keys too, only this tells a removed key from one of theirs.
import { uptime } from 'node:os';
import { readKeys, removalsPath } from './key-paths.ts';

const linesOf = (content: Buffer): string[] =>
  content.toString('latin1').split('\n').filter(Boolean);

function entriesSince(time: number): string[] {
  return linesOf(readKeys(removalsPath())).filter((entry) => parseInt(entry) >= time);
}

/** In the form of a key file. */
export function keysRemovedSince(time: number): Buffer {
  const lines = entriesSince(time).map((entry) => entry.slice(entry.indexOf(' ') + 1));
  return Buffer.from(lines.join('\n'), 'latin1');
}

/** The file's new content, or undefined if no line went. */
export function removalsAfterChange(before: Buffer, after: Buffer): Buffer | undefined {
  const kept = new Set(linesOf(after));
  const gone = linesOf(before).filter((line) => !kept.has(line));
  if (gone.length === 0) return undefined;
  const now = Date.now();
  // No connection is older than the server's last start.
  const entries = [...entriesSince(now - uptime() * 1000), ...gone.map((line) => `${now} ${line}`)];
  return Buffer.from(`${entries.join('\n')}\n`, 'latin1');
}
