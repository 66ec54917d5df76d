// A board's turns, as its history tells of them. A turn's ID comes from its start, so it needs no
// counter, and the turns that earlier releases recorded have IDs too.
import { excerpt } from '../../text/printable.ts';
import type { HistoryEntry } from './history.ts';

/** Why a turn ends when our client gives up the board, or any caller hangs up. */
const CALLER_LEFT = 'the connection was closed';

/** One row of `turns --json`. */
export interface TurnRecord {
  readonly id: string;
  readonly user: string;
  readonly board: string;
  readonly command: string;
  readonly label: string | null;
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

/** A lab reads what a board's admin may have made up, so no field is taken on trust. */
export const textIn = (value: unknown): string =>
  typeof value === 'string' ? excerpt(value, 500) : '?';
export const numberIn = (value: unknown): number | null =>
  typeof value === 'number' ? value : null;

function begin(entry: HistoryEntry, board: string): OpenRecord {
  const { time, user, detail = '', label, waited } = entry;
  return {
    id: turnId(board, Date.parse(time) || 0),
    user: textIn(user),
    board,
    command: textIn(detail),
    label: label ? textIn(label) : null,
    since: textIn(time),
    waited: numberIn(waited) ?? 0,
    held: null,
    ended: 'killed',
    status: null,
    fault: null,
  };
}

/** Oldest first. A turn without an end counts as killed, since a history cannot tell that it runs. */
export function turnsIn(board: string, history: Iterable<HistoryEntry>): TurnRecord[] {
  const turns: TurnRecord[] = [];
  let open: OpenRecord | undefined;
  for (const entry of history) {
    const { action, user, detail } = entry;
    if (action === 'hold') turns.push((open = begin(entry, board)));
    if (open?.user !== user) continue;
    if (action === 'fault') open.fault ??= textIn(detail);
    if (action !== 'release') continue;
    open.held = numberIn(entry.held);
    open.status = numberIn(entry.status);
    const isFinished = detail === undefined || (detail === CALLER_LEFT && open.status !== null);
    open.ended = isFinished ? 'finished' : textIn(detail);
    open = undefined;
  }
  return turns;
}
