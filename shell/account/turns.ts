// A board's turns, as its history tells of them. A turn's ID comes from its start, so it needs no
// counter, and the turns that earlier releases recorded have IDs too.
import type { HistoryEntry } from './history.ts';
import { ownBoardName } from './membership.ts';

/** Why a turn ends when our client gives up the board, or any caller hangs up. */
const CALLER_LEFT = 'the connection was closed';

/** One row of `turns --json`. */
export interface TurnRecord {
  readonly id: string;
  readonly user: string;
  readonly board: string;
  readonly command: string;
  /** When the wait was over: ISO 8601, in UTC. */
  readonly since: string;
  /** In seconds. `held` is null until the turn has ended, and stays so if its shell was killed. */
  readonly waited: number;
  readonly held: number | null;
  /** `finished`, `running`, `killed`, or the cause that its user was told. */
  readonly ended: string;
  /** The client's exit status, if it reported one. */
  readonly status: number | null;
  /** The lab fault that the turn met. */
  readonly fault: string | null;
}

/** The part of an ID that tells a board's turns apart. Stamps sort by time. */
export function stampOf(start: number): string {
  return start.toString(36);
}

export function turnId(board: string, start: number): string {
  return `${board}-${stampOf(start)}`;
}

export function parseTurnId(id: string): { board: string; stamp: string } | undefined {
  const [, board, stamp] = /^(.+)-([a-z\d]{8,9})$/.exec(id) ?? [];
  return board && stamp ? { board, stamp } : undefined;
}

type OpenRecord = { -readonly [Field in keyof TurnRecord]: TurnRecord[Field] };

function begin({ time, user, detail = '', waited = 0 }: HistoryEntry, board: string): OpenRecord {
  return {
    id: turnId(board, Date.parse(time) || 0),
    user,
    board,
    command: String(detail),
    since: time,
    waited,
    held: null,
    ended: 'killed',
    status: null,
    fault: null,
  };
}

/** Oldest first. `holder` has the board now, so their last turn has no end yet for a good reason. */
export function turnsIn(history: readonly HistoryEntry[], holder?: string): TurnRecord[] {
  const board = ownBoardName();
  const turns: TurnRecord[] = [];
  let open: OpenRecord | undefined;
  for (const entry of history) {
    const { action, user, detail, held = null, status = null } = entry;
    if (action === 'hold') turns.push((open = begin(entry, board)));
    if (open?.user !== user) continue;
    if (action === 'fault') open.fault ??= String(detail);
    if (action !== 'release') continue;
    const isFinished = detail === undefined || (detail === CALLER_LEFT && status !== null);
    Object.assign(open, { held, status, ended: isFinished ? 'finished' : String(detail) });
    open = undefined;
  }
  if (open && open.user === holder) open.ended = 'running';
  return turns;
}
