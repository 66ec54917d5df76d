// What --hold asks for, and what it means to run inside one.
import type { GivenOption } from '../../../text/getopt.ts';
import type { Hold } from '../../runtime/holds.ts';
import { boardOptions, connectionOf, localHoldFor } from '../inside-hold.ts';
import type { Settings } from '../settings.ts';
import type { LabRequest } from './lab.ts';

export interface HoldRequest {
  /** Empty for the user's shell. */
  readonly command: string;
  readonly pool: readonly string[];
  readonly target?: string;
  readonly boardOptions: readonly GivenOption[];
}

/** Undefined without --hold. */
export function holdRequest(
  settings: Settings,
  lab: LabRequest | undefined,
): HoldRequest | undefined {
  const { options, target, given } = settings;
  if (options.hold === undefined) return undefined;
  const own = boardOptions(given);
  const pool = lab?.boards ?? [connectionOf(own) ?? ''];
  return { command: options.hold, pool, target, boardOptions: own };
}

export function holdAround(settings: Settings, lab: LabRequest | undefined): Hold | undefined {
  return lab ? lab.hold : localHoldFor(settings.given);
}
