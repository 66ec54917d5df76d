import { realpathSync } from 'node:fs';
import { pathIn } from './tree.ts';

/**
 * Whether a link at `path` stays in the tree whatever else is uploaded. `..` may only come first,
 * where it climbs through real folders; after a name it might climb out through another link.
 */
export function isInwardTarget(path: string, target: string): boolean {
  if (target.startsWith('/')) return false;
  const parts = target.split('/').filter((part) => part !== '' && part !== '.');
  const climbs = parts.lastIndexOf('..') + 1;
  return parts.slice(0, climbs).every((part) => part === '..') && climbs < path.split('/').length;
}

/** Whether `path` leads out of `root` today, as it may through a link that an admin made. */
export function leadsOutside(root: string, path: string): boolean {
  try {
    return !`${realpathSync.native(pathIn(root, path))}/`.startsWith(`${root}/`);
  } catch {
    return false;
  }
}
