// Decides whether the board has restarted. What a sign means depends on what the board was doing.
import type { Sign } from './signs.ts';

export type Activity =
  /** On its way from a reset, or given up to the user: no sign means a restart. */
  | 'starting'
  /** At the bootloader's prompt, or in a download. */
  | 'bootloader'
  /** In a bootloader command, which may print a banner as `version` does. */
  | 'command'
  | 'commandWithBanner'
  /** After the boot command. */
  | 'system'
  /** After the boot command, a banner has come that may or may not be the board's own. */
  | 'systemWithBanner'
  /** What we booted is another bootloader, with a countdown of its own. */
  | 'secondBootloader';

type Meanings = Partial<Record<Sign, Activity | 'restart'>>;

const ALWAYS: Meanings = { crash: 'restart', countdown: 'restart' };
const SURE: Meanings = { ...ALWAYS, ownBanner: 'restart', startupLines: 'restart' };
const SYSTEM: Meanings = { ...SURE, banner: 'systemWithBanner', otherBanner: 'secondBootloader' };

/** A sign that an activity does not list means nothing there. */
export const MEANINGS: Readonly<Record<Activity, Meanings>> = {
  starting: {},
  bootloader: { ...SURE, banner: 'restart', otherBanner: 'restart' },
  command: { ...ALWAYS, ownBanner: 'commandWithBanner', banner: 'commandWithBanner' },
  commandWithBanner: { ...ALWAYS, startupLines: 'restart', kernelStart: 'restart' },
  system: SYSTEM,
  systemWithBanner: { ...SYSTEM, kernelStart: 'restart' },
  secondBootloader: { crash: 'restart', ownBanner: 'restart' },
};
