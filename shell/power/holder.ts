import type { Caller } from '../account/caller.ts';
import type { Presence } from '../account/presence.ts';

/** The part of a Turn that resetting and switching the board need. */
export interface Holder {
  readonly caller: Caller;
  readonly presence: Presence;
}
