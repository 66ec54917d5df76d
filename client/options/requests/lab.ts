// What the SSH target needs to know of the options.
import { isatty } from 'node:tty';
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../ground/exit-status.ts';
import { type Hold, holdFor } from '../../ground/holds.ts';
import { splitShellWords } from '../../ground/shell-words.ts';
import type { Settings } from '../settings.ts';

export interface Forward {
  readonly port: number;
  readonly stream: string;
}

export interface LabRequest {
  /** Boards and labs, in the order of preference. */
  readonly boards: readonly string[];
  readonly tags: readonly string[];
  readonly waitSeconds?: number;
  readonly rsyncFlags: readonly string[];
  readonly forwards: readonly Forward[];
  /** The --hold around this run, if it has one of those boards. */
  readonly hold?: Hold;
}

export interface HoldRequest {
  /** Empty for the user's shell. */
  readonly command: string;
  readonly pool: readonly string[];
  readonly target?: string;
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

/** Undefined without --ssh. */
export function labRequest({ options }: Settings): LabRequest | undefined {
  if (options.ssh === undefined) return undefined;
  const boards = boardsOf(options.ssh);
  return {
    boards,
    tags: options.tag ?? [],
    waitSeconds: options.wait === undefined ? undefined : Number(options.wait),
    rsyncFlags: splitShellWords(options['rsync-flags'] ?? ''),
    forwards: (options.forward ?? []).map(forwardOf),
    hold: holdFor(boards),
  };
}

/**
 * With no script named, one is read from stdin. Not so for a hold, for --run and its kin inside one,
 * or for those at a terminal: they use the system that is running.
 */
export function bootsNothing({ options, scripts }: Settings): boolean {
  if (scripts.length > 0 || options['gen-only']) return false;
  const usesSystem = (options.run ?? options.put ?? options.get) !== undefined;
  const isHeld = options.ssh !== undefined && holdFor(boardsOf(options.ssh)) !== undefined;
  if (options.hold !== undefined || (isHeld && (usesSystem || isatty(0)))) return true;
  return (
    usesSystem &&
    isatty(0) &&
    (options.ssh ?? options.serial ?? options['remote-cmd']) !== undefined
  );
}

/** Undefined without --hold. */
export function holdRequest({ options, target }: Settings): HoldRequest | undefined {
  if (options.hold === undefined) return undefined;
  return { command: options.hold, pool: boardsOf(options.ssh ?? ''), target };
}
