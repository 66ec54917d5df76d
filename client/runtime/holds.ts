// What a --hold tells the programs that run inside it, through the environment.
import type { GivenOption } from '../../text/getopt.ts';
import { usageError } from './exit-status.ts';

const VARIABLE = 'NOVABOOT_HOLD';

export interface Hold {
  /** The board that is held, and the boards and labs that it was chosen from. */
  readonly board: string;
  readonly pool: readonly string[];
  /** The named target that --hold was given, or that it fell back to. */
  readonly target?: string;
  /** Where the holding client listens, and where its ssh does. */
  readonly socket: string;
  readonly sshSocket: string;
  readonly hasStage: boolean;
  /** Set for a board that is not on a lab server. */
  readonly local?: {
    /** Those of the holding client that describe the board. */
    readonly options: readonly GivenOption[];
    readonly canReset: boolean;
    readonly canStart: boolean;
  };
}

/** The innermost comes first. */
export function holdsAround(): Hold[] {
  try {
    const holds = JSON.parse(process.env[VARIABLE] || '[]') as Hold[];
    if (holds.every(({ board, pool, socket }) => board && pool.length > 0 && socket)) return holds;
  } catch {
    // Falls through to the one failure for all that is no list of holds.
  }
  throw usageError(`${VARIABLE} is set, but not by --hold; unset it`);
}

/** The hold that serves a run with these boards in its --ssh. */
export function holdFor(boards: readonly string[]): Hold | undefined {
  const holds = holdsAround();
  return (
    holds.find(({ board }) => boards.includes(board)) ??
    holds.find(({ pool }) => pool.some((name) => boards.includes(name)))
  );
}

export function variablesInside(hold: Hold): NodeJS.ProcessEnv {
  return { [VARIABLE]: JSON.stringify([hold, ...holdsAround()]), NOVABOOT_BOARD: hold.board };
}
