// One script or image of a batch: where it stands, and what came of it.
import { causeOf } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { CommandExit, type Verdict } from '../../verdict/verdict.ts';

/** A run is `ready` once its files are made, until it may ask for a board. */
export type Stage = 'new' | 'building' | 'ready' | 'connecting' | 'waiting' | 'running' | 'done';

export interface Result {
  readonly status: number;
  /** The status in a word or two. */
  readonly verdict: string;
  /** Empty for a pass. */
  readonly cause: string;
  readonly turn: string;
  /** On the board. */
  readonly seconds: number;
}

export interface Run {
  /** The file, as it was given. */
  readonly name: string;
  stage: Stage;
  /** The last that it has had. */
  board?: string;
  /** When it got that board. */
  startedAt?: number;
  /** What the lab has last said of its wait. */
  waitsFor?: string;
  result?: Result;
}

const VERDICTS: Readonly<Record<number, string>> = {
  [ExitStatus.localFault]: 'error',
  [ExitStatus.usage]: 'refused',
  [ExitStatus.noBoard]: 'no board',
  [ExitStatus.labFault]: 'lab fault',
  [ExitStatus.timeout]: 'timed out',
};

export function secondsOnBoard({ startedAt }: Run): number {
  return startedAt === undefined ? 0 : (performance.now() - startedAt) / 1000;
}

export function resultOf(run: Run, { status, cause }: Verdict, turn: string = ''): Result {
  const known = cause?.error instanceof CommandExit ? undefined : VERDICTS[status];
  return {
    status,
    verdict: cause ? (known ?? 'failed') : 'passed',
    cause: cause ? causeOf(cause.error) : '',
    turn,
    seconds: secondsOnBoard(run),
  };
}
