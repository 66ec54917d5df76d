// The modes of the terminal on our stdin.
import { readFileSync } from 'node:fs';
import { spawnSync } from '../../process/spawn.ts';

/** Every byte passes. Node's own raw mode would still rewrite newlines. */
export const RAW = ['raw', '-echo', '-iexten'] as const;
/** Keys arrive as they are typed, but Ctrl-C and output work as ever. */
export const KEY_BY_KEY = ['-icanon', '-echo'] as const;

function stty(args: readonly string[]): string {
  const { stdout } = spawnSync('stty', args, { stdio: [0, 'pipe', 'ignore'], encoding: 'utf8' });
  return (stdout ?? '').trim();
}

/** Returns a function that restores the modes. */
export function setTerminalModes(modes: readonly string[]): () => void {
  const saved = stty(['-g']);
  stty(modes);
  return () => {
    stty([saved]);
  };
}

/** Our process group, and the one that has the terminal. */
function processGroups(): (string | undefined)[] {
  try {
    const fields = readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1)?.split(' ');
    return [fields?.[2], fields?.[5]];
  } catch {
    const args = ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)];
    return (spawnSync('ps', args, { encoding: 'utf8' }).stdout ?? '').trim().split(/\s+/);
  }
}

/** The kernel stops a background job, such as one under timeout(1), that sets the modes. */
export function isInBackground(): boolean {
  const [ours, foreground] = processGroups();
  return Number(foreground) > 0 && foreground !== ours;
}
