// What each event means in each state. An event that a state does not list means nothing there.
import type { Action, Event, Fault, State } from './states.ts';

type Reaction = { go?: State; act?: Action } | { fail: Fault };
type Row = Partial<Record<Event, Reaction>>;

const BOUNDED: Row = {
  silence: { fail: 'silence' },
  timeout: { fail: 'timeout' },
  closed: { fail: 'closed' },
};

const APPROACHING: Row = {
  ...BOUNDED,
  banner: { go: 'starting' },
  countdown: { go: 'countdown' },
  menu: { go: 'menu' },
  prompt: { go: 'prompt' },
  earlyPrompt: { go: 'parked' },
  tick: { act: 'pressGivenKey' },
  pause: { act: 'probe' },
};

const STOPPING: Row = {
  ...APPROACHING,
  kernel: { go: 'missed' },
  earlyKernel: { go: 'resetting' },
};

const RESTARTS: Row = {
  crash: { fail: 'crashed' },
  ownBanner: { fail: 'restarted' },
  countdown: { fail: 'restarted' },
};

const ANY_BANNER_RESTARTS: Row = {
  ...RESTARTS,
  banner: { fail: 'restarted' },
  otherBanner: { fail: 'restarted' },
  startupLines: { fail: 'restarted' },
};

const WORKING: Row = { ...BOUNDED, ...RESTARTS, prompt: { go: 'prompt' } };

const LOADING: Row = { ...WORKING, ...ANY_BANNER_RESTARTS, kernel: { fail: 'autobooted' } };

const RUNNING: Row = {
  ...RESTARTS,
  startupLines: { fail: 'restarted' },
  banner: { go: 'rebooting' },
  otherBanner: { go: 'chained' },
  announcedReboot: { go: 'released' },
};

export const TABLE: Readonly<Record<State, Row>> = {
  resetting: { ...APPROACHING, resetDone: { go: 'firmware' } },
  firmware: APPROACHING,
  starting: { ...STOPPING, tick: { act: 'pressAnyKey' } },
  countdown: { ...STOPPING, tick: { act: 'pressAskedKey' } },
  menu: { ...STOPPING, countdown: {}, tick: { act: 'leaveMenu' }, pause: {} },
  missed: { ...APPROACHING, tick: {}, pause: {}, overstayed: { fail: 'autobooted' } },
  parked: { ...APPROACHING, resetDone: { act: 'probe' } },
  prompt: ANY_BANNER_RESTARTS,
  command: { ...WORKING, ownBanner: { go: 'suspect' }, banner: { go: 'suspect' } },
  suspect: {
    ...WORKING,
    ownBanner: {},
    startupLines: { fail: 'restarted' },
    kernel: { fail: 'restarted' },
  },
  downloading: { ...LOADING, downloadError: { go: 'retrying' } },
  retrying: { ...LOADING, headway: { go: 'downloading' }, overstayed: { fail: 'silence' } },
  launching: {
    ...RUNNING,
    kernel: { go: 'booted' },
    refusal: { fail: 'refused' },
    prompt: { fail: 'returned' },
  },
  booted: RUNNING,
  rebooting: { ...RUNNING, kernel: { fail: 'restarted' } },
  chained: {
    crash: { fail: 'crashed' },
    ownBanner: { fail: 'restarted' },
    announcedReboot: { go: 'released' },
  },
  released: {},
};

/** How long the board gets, in a state that looks like failure, to show that it is not. */
export const STAYS: Partial<Record<State, { silenceMs: number; limitMs: number }>> = {
  missed: { silenceMs: 3000, limitMs: 3000 },
  retrying: { silenceMs: 2000, limitMs: 10_000 },
};

/** The states on the way to the first prompt. */
export function isApproaching(state: State): boolean {
  return TABLE[state].earlyPrompt !== undefined;
}
