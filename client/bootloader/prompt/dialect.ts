// The code in this folder drives any bootloader with a prompt. This is what it must be told.
import { toBytes } from '../../../text/bytes.ts';
import type { Failure } from '../../../text/failure.ts';
import { decodeKeyEscapes } from '../../../text/key-escapes.ts';
import type { StartupWording } from '../../console/signs.ts';
import type { Options } from '../../options/table.ts';
import type { CommandList } from './command-list.ts';

/** Makes a line of words. It may `run` a command to learn how the board's shell reads quotes. */
export type JoinWords = (
  words: readonly string[],
  run: (command: string) => Promise<string>,
) => string | Promise<string>;

export interface Wording extends StartupWording {
  readonly name: string;
  /** The start of its options' names, as in `--uboot-timeout`. */
  readonly option: 'uboot' | 'barebox';
  /** The start of a line that is the prompt, whatever prompt was given. */
  readonly usualPrompt?: RegExp;
  readonly menu?: RegExp;
  /** The entry of a numbered menu that leads to the prompt. The first group is its key. */
  readonly consoleEntry?: RegExp;
  /** A progress bar, which may end like a prompt. */
  readonly progress: RegExp;
  /** The line that best explains a failed command. */
  readonly error: RegExp;
  /** A boot command that returns only if it has failed. The first group is its name. */
  readonly booter: RegExp;
  /** After the boot command: the image is refused. */
  readonly refusal: RegExp;
  /** The first words of each text with which it takes over from a program. */
  readonly takeovers: readonly string[];
  /** Such a text. Its groups, all optional: a return's `code`, a crash's `fault` and `pc`, another `failure`. */
  readonly takeover: RegExp;
}

export interface Dialect extends Wording {
  /** The whole prompt, or its end. */
  readonly prompt: string;
  /** As bytes. Undefined leaves the choice to what the board prints. */
  readonly stopKey?: string;
  /** The limit on each wait for a board that keeps printing. */
  readonly limitSeconds?: number;
  readonly password?: string;
  /** Unset by --no-strict, which turns some failures into warnings. */
  readonly isStrict: boolean;
  readonly joinWords: JoinWords;
  /** The failure, if the answer shows that a user's own command lacks a lease or a download. */
  readonly networkFault?: (list: CommandList, answer: string, task: string) => Failure | undefined;
  /** Why another of the user's commands has not worked, if their whole answer shows that. */
  readonly whyFailed?: (list: CommandList, answer: string) => string | undefined;
}

export function dialectOf(wording: Wording, joinWords: JoinWords, options: Options): Dialect {
  const { option } = wording;
  return {
    ...wording,
    joinWords,
    prompt: options[option] ?? '',
    stopKey: toBytes(decodeKeyEscapes(options[`${option}-stop-key`] ?? '')) || undefined,
    limitSeconds: Number(options[`${option}-timeout`]) || undefined,
    isStrict: options.strict !== false,
  };
}

export const DEFAULT_LIMIT_SECONDS = 120;
/** How often a wait looks at the clock, and presses its key again. */
export const TICK_MS = 50;
/** A prompt in the middle of a line counts only when nothing follows it for this long. */
export const PROMPT_PAUSE_MS = 300;
