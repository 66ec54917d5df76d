// Decides whether the board has restarted. What a sign means depends on what the board was doing.
import type { Sign } from './signs.ts';

export type Activity =
  /** On its way from a reset, or given up to the user: no sign means a restart. */
  | 'starting'
  /** On its way to a kernel, by a bootloader that we do not talk to. */
  | 'booting'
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
  | 'secondBootloader'
  | 'panicked'
  /** We have told the system to restart. */
  | 'restarting'
  /** Our agent is running. Any program can print any sign, so the agent has the last word. */
  | 'shell';

type Meanings = Partial<Record<Sign, Activity | 'restart'>>;

const ALWAYS: Meanings = { crash: 'restart', countdown: 'restart' };
const SURE: Meanings = { ...ALWAYS, ownBanner: 'restart', startupLines: 'restart' };
const LINUX: Meanings = { reboot: 'restart', otherLinux: 'restart', panic: 'panicked' };
const RUNNING: Meanings = { ...SURE, ...LINUX, firmware: 'restart' };
const SYSTEM: Meanings = {
  ...RUNNING,
  banner: 'systemWithBanner',
  otherBanner: 'secondBootloader',
};
const ANY_START: Meanings = {
  ...RUNNING,
  banner: 'restart',
  otherBanner: 'restart',
  kernelStart: 'restart',
};

/** A sign that an activity does not list means nothing there. */
export const MEANINGS: Readonly<Record<Activity, Meanings>> = {
  starting: {},
  booting: { kernelStart: 'system', otherLinux: 'system', panic: 'panicked' },
  bootloader: { ...SURE, banner: 'restart', otherBanner: 'restart' },
  command: { ...ALWAYS, ownBanner: 'commandWithBanner', banner: 'commandWithBanner' },
  commandWithBanner: { ...ALWAYS, startupLines: 'restart', kernelStart: 'restart' },
  system: SYSTEM,
  systemWithBanner: { ...SYSTEM, kernelStart: 'restart' },
  secondBootloader: { ...LINUX, crash: 'restart', ownBanner: 'restart' },
  panicked: { ...ANY_START, login: 'restart', panic: undefined },
  restarting: ANY_START,
  shell: { ...ANY_START, halt: 'restart' },
};
