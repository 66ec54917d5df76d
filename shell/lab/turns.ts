// The turns that a lab's boards tell of.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import type { TurnRecord } from '../account/turns.ts';
import { askBoard } from './as-board.ts';
import { fieldsOf, parseJson } from './vet.ts';

const LIMITS = { seconds: 60, bytes: 128 << 20 };

const textIn = (value: unknown): string => (typeof value === 'string' ? excerpt(value, 500) : '?');
const numberIn = (value: unknown): number | null => (typeof value === 'number' ? value : null);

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

/** `flags` choose among the turns, as those of `turns` do. */
export async function askBoardTurns(
  board: string,
  caller: Caller,
  flags: readonly string[],
): Promise<TurnRecord[] | Failure> {
  const words = ['turns', '--json', ...flags];
  const { output, failure } = await askBoard({ board, caller, words }, LIMITS);
  const turns = parseJson(output);
  if (Array.isArray(turns)) return turns.map((turn) => vetTurn(board, turn));
  return new Failure(`${board}: ${failure ?? 'its answer makes no sense'}`);
}
