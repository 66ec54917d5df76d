// What --hold asks for, and what it means to run inside one.
import { isatty } from 'node:tty';
import type { GivenOption } from '../../../text/getopt.ts';
import type { Hold } from '../../runtime/holds.ts';
import { boardOptions, connectionOf, localHoldFor } from '../inside-hold.ts';
import type { Settings } from '../settings.ts';
import { labRequest } from './lab.ts';
import { stepsOf } from './system.ts';

export interface HoldRequest {
  /** Empty for the user's shell. */
  readonly command: string;
  readonly pool: readonly string[];
  readonly target?: string;
  readonly boardOptions: readonly GivenOption[];
}

/** Undefined without --hold. */
export function holdRequest(settings: Settings): HoldRequest | undefined {
  const { options, target, given } = settings;
  if (options.hold === undefined) return undefined;
  const own = boardOptions(given);
  const pool = labRequest(settings)?.boards ?? [connectionOf(own) ?? ''];
  return { command: options.hold, pool, target, boardOptions: own };
}

/** The --hold around this run, if it has the board that the run asks for. */
export function holdAround(settings: Settings): Hold | undefined {
  return settings.options.ssh === undefined
    ? localHoldFor(settings.given)
    : labRequest(settings)?.hold;
}

/**
 * With no script named, one is read from stdin. Not so for a hold, for --run and its kin inside one,
 * or for those at a terminal: they use the system that is running.
 */
export function bootsNothing(settings: Settings): boolean {
  const { options, scripts } = settings;
  if (scripts.length > 0 || options['gen-only']) return false;
  const usesSystem = stepsOf(settings).length > 0;
  const isHeld = holdAround(settings) !== undefined;
  if (options.hold !== undefined || (isHeld && (usesSystem || isatty(0)))) return true;
  return (
    usesSystem &&
    isatty(0) &&
    (options.ssh ?? options.serial ?? options['remote-cmd']) !== undefined
  );
}
