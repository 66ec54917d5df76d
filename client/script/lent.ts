// What QEMU lends its guest: this machine's whole system, and folders that the guest may write.
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { causeOf } from '../../text/failure.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { PlacedFolder } from '../options/requests/script.ts';
import type { BootPlan, Root, Share, SystemPart } from './plan.ts';

/** The names under which the guest mounts them. */
export const ROOT_MOUNT_TAG = 'novaboot-root';
export const shareMountTag = (index: number): string => `novaboot-share-${index}`;

/** Each takes a slot of QEMU's PCI bus. */
const MOST_SHARES = 16;
const GUESTS_OWN = /^\/(|dev|run|(proc|sys|novaboot)(\/.*)?)$/s;

/** The option that makes the plan lend something, if one does. */
export function lendingOption({ root, shares }: BootPlan): string | undefined {
  return root?.isThisMachine ? '--root=/' : shares && '--share';
}

function leadsToTop(path: string): boolean {
  try {
    return realpathSync.native(path) === '/';
  } catch {
    return false;
  }
}

/** A script's line or a link may have come with somebody else's folder. */
export function rootOf(part: SystemPart | undefined, isAsked: boolean): Root | undefined {
  if (!part || !leadsToTop(part.path)) return part;
  if (isAsked) return { ...part, isThisMachine: true };
  const cure = 'to let the guest read all your files, give --root=/';
  throw usageError(`${part.where}: that root is this machine itself; ${cure}`);
}

function shareOf({ folder, destination: given }: PlacedFolder): Share {
  const path = resolve(folder);
  try {
    if (!statSync(path).isDirectory()) throw new Error('it is not a folder');
    accessSync(path, constants.R_OK | constants.W_OK | constants.X_OK);
  } catch (error) {
    throw usageError(`--share: cannot lend ${folder}: ${causeOf(error)}`);
  }
  const destination = posix.resolve('/', given ?? path);
  if (GUESTS_OWN.test(destination)) {
    const cure = `name another place, as in --share=${folder}:/mnt`;
    throw usageError(`--share: the guest needs its own ${destination}; ${cure}`);
  }
  return { path, destination, where: '--share' };
}

/** In the order of mounting, so that none hides another. */
export function sharesOf(folders: readonly PlacedFolder[]): Share[] | undefined {
  if (folders.length === 0) return undefined;
  const shares = new Map<string, Share>();
  for (const share of folders.map(shareOf)) {
    const { path = share.path } = shares.get(share.destination) ?? {};
    if (path !== share.path)
      throw usageError(`--share: ${path} and ${share.path} cannot both be ${share.destination}`);
    shares.set(share.destination, share);
  }
  if (shares.size > MOST_SHARES)
    throw usageError(`--share: a guest takes at most ${MOST_SHARES}; lend a folder above them`);
  return [...shares.values()].sort((a, b) => a.destination.length - b.destination.length);
}
