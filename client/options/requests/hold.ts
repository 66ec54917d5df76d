// What --hold asks for, and what it means to run inside one.
import { resolve } from 'node:path';
import type { GivenOption } from '../../../text/getopt.ts';
import type { Hold } from '../../runtime/holds.ts';
import { boardOptions, connectionOf, localHoldFor, QEMU } from '../inside-hold.ts';
import type { Settings } from '../settings.ts';
import type { LabRequest } from './lab.ts';
import { namesThisMachine, placedFolder } from './script.ts';

export interface HoldRequest {
  /** Empty for the user's shell. */
  readonly command: string;
  readonly pool: readonly string[];
  readonly target?: string;
  readonly boardOptions: readonly GivenOption[];
}

/** This machine's files in a QEMU guest, named so that a run in another folder finds them. */
function guestFiles(given: readonly GivenOption[]): GivenOption[] {
  const folders = given
    .filter(({ name }) => name === 'share' || name === 'overlay')
    .map(({ name, value }) => {
      const { folder, destination } = placedFolder(name, String(value));
      return { name, value: resolve(folder) + (destination ? `:${destination}` : '') };
    });
  const root = given.findLast(({ name }) => name === 'root')?.value.toString();
  return namesThisMachine(root) ? [{ name: 'root', value: '/' }, ...folders] : folders;
}

/** Undefined without --hold. */
export function holdRequest(
  settings: Settings,
  lab: LabRequest | undefined,
): HoldRequest | undefined {
  const { options, target, given } = settings;
  if (options.hold === undefined) return undefined;
  const own = boardOptions(given);
  if (connectionOf(own) === QEMU) own.push(...guestFiles(given));
  const pool = lab?.boards ?? [connectionOf(own) ?? ''];
  return { command: options.hold, pool, target, boardOptions: own };
}

export function holdAround(settings: Settings, lab: LabRequest | undefined): Hold | undefined {
  return lab ? lab.hold : localHoldFor(settings.given);
}
