// The code in this folder drives any bootloader with a prompt. This is what it must be told.
import type { StartupWording } from '../../console/signs.ts';

export interface Wording extends StartupWording {
  readonly name: string;
  /** The start of its options' names, as in `--uboot-timeout`. */
  readonly option: string;
  readonly menu: RegExp;
  /** The entry of a numbered menu that leads to the prompt. The first group is its key. */
  readonly consoleEntry: RegExp;
  /** A progress bar, which may end like a prompt. */
  readonly progress: RegExp;
}

export interface Dialect extends Wording {
  /** The whole prompt, or its end. */
  readonly prompt: string;
  /** As bytes. Undefined leaves the choice to what the board prints. */
  readonly stopKey?: string;
  /** The limit on each wait for a board that keeps printing. */
  readonly limitSeconds?: number;
}

export const DEFAULT_LIMIT_SECONDS = 120;
/** How often a wait looks at the clock, and presses its key again. */
export const TICK_MS = 50;
/** A prompt in the middle of a line counts only when nothing follows it for this long. */
export const PROMPT_PAUSE_MS = 300;
