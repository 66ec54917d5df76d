// turns [--user=USER] [--board=BOARD] [--since=DATE] [--json]
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import type { Caller } from '../account/caller.ts';
import {
  type HistoryEntry,
  scanHistory,
  scanSharedHistory,
  shareHistory,
} from '../account/history.ts';
import { ownBoardName } from '../account/membership.ts';
import { numberIn, textIn, type TurnRecord, turnsIn } from '../account/turns.ts';
import { askBoard } from '../lab/as-board.ts';
import { fieldsOf, parseJson } from '../lab/vet.ts';
import { NOT_ALLOWED } from '../protocol.ts';
import { type Queue, sharedQueueOf } from '../queue/queue-folder.ts';
import { findHolder } from '../queue/survey.ts';
import { boardsAsked } from './boards-asked.ts';
import { parseArguments, type Request } from './command.ts';
import { readSince } from './since.ts';

const FLAGS = {
  user: { type: 'string' },
  board: { type: 'string' },
  since: { type: 'string' },
  json: { type: 'boolean' },
} as const;

const HEADING = ['ID', 'USER', 'BOARD', 'SINCE', 'WAITED', 'HELD', 'STATUS', 'ENDED'];

const LIMITS = { seconds: 60, bytes: 128 << 20 };

/** The board's admin may have made it up. formatTable and formatJson make its texts printable. */
function vetTurn(board: string, value: unknown): TurnRecord {
  const { id, user, command, label, since, waited, held, ended, status, fault } = fieldsOf(value);
  return {
    id: textIn(id),
    user: textIn(user),
    board,
    command: textIn(command),
    label: label ? textIn(label) : null,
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
async function readTurns(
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
function readBoardTurns(
  board: string,
  caller: Caller,
  user?: string,
): Promise<TurnRecord[] | Failure> {
  const history = scanSharedHistory(board, user);
  if (!history) return askBoardTurns(board, caller, user);
  const readAgain = (): Iterable<HistoryEntry> => scanSharedHistory(board, user) ?? [];
  return readTurns(board, history, readAgain, sharedQueueOf(board));
}

function formatLength(seconds: number | null): string {
  if (seconds === null) return '-';
  const whole = Math.round(seconds);
  return whole < 60
    ? `${whole}s`
    : `${Math.floor(whole / 60)}m${`${whole % 60}`.padStart(2, '0')}s`;
}

function rowOf({
  id,
  user,
  board,
  since,
  waited,
  held,
  status,
  ended,
  fault,
}: TurnRecord): string[] {
  const lengths = [formatLength(waited), formatLength(held)];
  const end = fault === null || fault === ended ? ended : `${ended}; lab fault: ${fault}`;
  return [id, user, board, formatLocalTime(since), ...lengths, String(status ?? '-'), end];
}

function ownTurns(user?: string): Promise<TurnRecord[]> {
  // A lab asks only while it finds no copy.
  shareHistory();
  return readTurns(ownBoardName(), scanHistory(user), () => scanHistory(user));
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const { values } = parseArguments(request, FLAGS);
  const user = values.user ?? (caller.isAdmin ? undefined : caller.name);
  if (user !== caller.name && !caller.isAdmin) {
    throw new Failure(`${NOT_ALLOWED}: turns --user=${user} (admins only)`);
  }
  const since = values.since === undefined ? '' : readSince(values.since).toISOString();
  const answers = await Promise.all(
    boardsAsked(request, values.board).map((board) =>
      lab ? readBoardTurns(board, caller, user) : ownTurns(user),
    ),
  );
  const turns = answers.flatMap((answer) =>
    answer instanceof Failure ? [] : answer.filter((turn) => turn.since >= since),
  );
  if (lab) turns.sort((one, other) => (one.since < other.since ? -1 : 1));
  process.stdout.write(
    values.json ? formatJson(turns) : formatTable([HEADING, ...turns.map(rowOf)]),
  );
  const failures = answers.filter((answer) => answer instanceof Failure);
  if (failures.length === 0) return 0;
  throw new Failure(`this list lacks ${failures.map(({ message }) => message).join('; ')}`);
}
