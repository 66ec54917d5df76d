// What the SSH target needs to know of the options.
import { MAX_LABEL_LENGTH } from '../../../shell/protocol.ts';
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { type Hold, holdFor } from '../../runtime/holds.ts';
import { splitShellWords } from '../../runtime/shell-words.ts';
import type { Settings } from '../settings.ts';

export interface Forward {
  readonly port: number;
  readonly stream: string;
}

export interface LabRequest {
  /** Boards and labs, in the order of preference. */
  readonly boards: readonly string[];
  readonly tags: readonly string[];
  /** The run's name in the server's lists. */
  readonly label?: string;
  readonly isInBatch?: boolean;
  /** So much must fit under the board's upload_limit. */
  readonly uploadBytes?: number;
  readonly waitSeconds?: number;
  readonly rsyncFlags: readonly string[];
  readonly forwards: readonly Forward[];
  /** The --hold around this run, if it has one of those boards. */
  readonly hold?: Hold;
  readonly place?: JobPlace;
  /** For the shell's `boot`: the words that start the account's shell, in the place of ssh. */
  readonly ownShell?: readonly string[];
}

/** A board's part in a job that takes several. */
export interface JobPlace {
  /** The account that is to give it. */
  readonly account: string;
  readonly isLab: boolean;
  /** The lab's boards that it must not be. */
  readonly skipped: readonly string[];
  /** What tells the account's shell of the job. */
  readonly flag?: string;
}

function boardsOf(ssh: string): string[] {
  const boards = ssh.split(',').map((board) => board.trim());
  const bad = boards.find((board) => !/^[^\s-]\S*$/.test(board));
  if (bad !== undefined) throw usageError(`--ssh: "${excerpt(bad)}" is no [USER@]HOST`);
  return [...new Set(boards)];
}

function forwardOf(value: string): Forward {
  const [port, stream = ''] = value.split(':');
  return { port: Number(port), stream };
}

function labelOf(text = ''): string | undefined {
  if ([...text].length <= MAX_LABEL_LENGTH) return text || undefined;
  throw usageError(`--label is too long; a lab takes at most ${MAX_LABEL_LENGTH} characters`);
}

/** Undefined without --ssh. */
export function labRequest({ options }: Settings): LabRequest | undefined {
  if (options.ssh === undefined) return undefined;
  const boards = boardsOf(options.ssh);
  return {
    boards,
    tags: options.tag ?? [],
    label: labelOf(options.label),
    isInBatch: options.each,
    waitSeconds: options.wait === undefined ? undefined : Number(options.wait),
    rsyncFlags: splitShellWords(options['rsync-flags'] ?? ''),
    forwards: (options.forward ?? []).map(forwardOf),
    hold: holdFor(boards),
  };
}
