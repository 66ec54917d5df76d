// A board's turns, for the board itself or for its lab.
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { type HistoryEntry, scanSharedHistory } from '../account/history.ts';
import { numberIn, textIn, type TurnRecord, turnsIn } from '../account/turns.ts';
import { type Queue, sharedQueueOf } from '../queue/queue-folder.ts';
import { findHolder } from '../queue/survey.ts';
import { askBoard } from './as-board.ts';
import { fieldsOf, parseJson } from './vet.ts';

const LIMITS = { seconds: 60, bytes: 128 << 20 };

/** The board's admin may have made it up. formatTable and formatJson make its texts printable. */
function vetTurn(board: string, value: unknown): TurnRecord {
  const { id, user, command, since, waited, held, ended, status, fault } = fieldsOf(value);
  return {
    id: textIn(id),
    user: textIn(user),
    board,
    command: textIn(command),
    since: textIn(since),
    waited: numberIn(waited) ?? 0,
    held: numberIn(held),
    ended: textIn(ended),
    status: numberIn(status),
    fault: fault ? textIn(fault) : null,
  };
}

async function askBoardTurns(
  board: string,
  caller: Caller,
  user?: string,
): Promise<TurnRecord[] | Failure> {
  const words = ['turns', '--json', ...(user === undefined ? [] : [`--user=${user}`])];
  const { output, failure } = await askBoard({ board, caller, words }, LIMITS);
  const turns = parseJson(output);
  if (Array.isArray(turns)) return turns.map((turn) => vetTurn(board, turn));
  return new Failure(`${board}: ${failure ?? 'its answer makes no sense'}`);
}

/** Oldest first. The board's queue tells whether a last turn without an end is still running. */
export async function readTurns(
  board: string,
  history: Iterable<HistoryEntry>,
  readAgain: () => Iterable<HistoryEntry>,
  queue?: Queue,
): Promise<TurnRecord[]> {
  const turns = turnsIn(board, history);
  const last = turns.at(-1);
  if (last?.ended !== 'killed') return turns;
  const holder = await findHolder(queue);
  if (holder?.user === last.user) return turns.with(-1, { ...last, ended: 'running' });
  // It may have ended while we looked.
  return turns.with(-1, turnsIn(board, readAgain()).findLast(({ id }) => id === last.id) ?? last);
}

/** For the lab. If `user` is named, only their turns. */
export function readBoardTurns(
  board: string,
  caller: Caller,
  user?: string,
): Promise<TurnRecord[] | Failure> {
  const history = scanSharedHistory(board, user);
  if (!history) return askBoardTurns(board, caller, user);
  const readAgain = (): Iterable<HistoryEntry> => scanSharedHistory(board, user) ?? [];
  return readTurns(board, history, readAgain, sharedQueueOf(board));
}
