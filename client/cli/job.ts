import type { Settings } from '../options/settings.ts';
import type { Journal } from '../linux/journal.ts';
import type { Goals } from '../board/goals.ts';
import type { Build } from './files.ts';

/** All that is known of a run before a target is taken. */
export interface Job {
  readonly settings: Settings;
  readonly build: Build;
  readonly goals: Goals;
  readonly journal: Journal;
  /** There is no script: the run uses the system that is already running. */
  readonly isAlreadyUp: boolean;
}
