// turns [--user=USER] [--board=BOARD] [--since=TIME] [--until=TIME] [--json|--csv]
import { formatCsv } from '../../text/csv.ts';
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { formatLength, formatLocalTime } from '../../text/time.ts';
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
import { parseArguments, type Request, usageFailure } from './command.ts';
import { PERIOD_FLAGS, readPeriod } from './period.ts';

const FLAGS = {
  user: { type: 'string' },
  board: { type: 'string' },
  ...PERIOD_FLAGS,
  json: { type: 'boolean' },
  csv: { type: 'boolean' },
} as const;

const HEADING = ['ID', 'USER', 'BOARD', 'SINCE', 'WAITED', 'HELD', 'STATUS', 'ENDED'];
const CSV_FIELDS = [
  'id',
  'user',
  'board',
  'command',
  'label',
  'since',
  'waited',
  'held',
  'ended',
  'status',
  'fault',
] as const;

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

function rowOf(turn: TurnRecord): string[] {
  const { id, user, board, since, waited, held, status, ended, fault } = turn;
  const lengths = [formatLength(waited), held === null ? '-' : formatLength(held)];
  const end = fault === null || fault === ended ? ended : `${ended}; lab fault: ${fault}`;
  return [id, user, board, formatLocalTime(since), ...lengths, String(status ?? '-'), end];
}

/** Labels come last, and only if there are any, so that the other columns keep their places. */
function formatTurns(turns: readonly TurnRecord[]): string {
  if (!turns.some(({ label }) => label)) return formatTable([HEADING, ...turns.map(rowOf)]);
  const rows = turns.map((turn) => [...rowOf(turn), turn.label ?? '-']);
  return formatTable([[...HEADING, 'LABEL'], ...rows]);
}

function formatTurnsAsCsv(turns: readonly TurnRecord[]): string {
  return formatCsv([CSV_FIELDS, ...turns.map((turn) => CSV_FIELDS.map((field) => turn[field]))]);
}

function ownTurns(user?: string): Promise<TurnRecord[]> {
  // A lab asks only while it finds no copy.
  shareHistory();
  return readTurns(ownBoardName(), scanHistory(user), () => scanHistory(user));
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const { values } = parseArguments(request, FLAGS);
  if (values.json && values.csv) throw usageFailure(request);
  const user = values.user ?? (caller.isAdmin ? undefined : caller.name);
  if (user !== caller.name && !caller.isAdmin) {
    throw new Failure(`${NOT_ALLOWED}: turns --user=${user} (admins only)`);
  }
  const { since, until } = readPeriod(values);
  const hasBegunIn = (turn: TurnRecord): boolean => {
    const start = Date.parse(turn.since) || 0;
    return since <= start && start < until;
  };
  const answers = await Promise.all(
    boardsAsked(request, values.board).map((board) =>
      lab ? readBoardTurns(board, caller, user) : ownTurns(user),
    ),
  );
  const turns = answers.flatMap((answer) =>
    answer instanceof Failure ? [] : answer.filter(hasBegunIn),
  );
  if (lab) turns.sort((one, other) => (one.since < other.since ? -1 : 1));
  const format = values.json ? formatJson : values.csv ? formatTurnsAsCsv : formatTurns;
  process.stdout.write(format(turns));
  const failures = answers.filter((answer) => answer instanceof Failure);
  if (failures.length === 0) return 0;
  throw new Failure(`this list lacks ${failures.map(({ message }) => message).join('; ')}`);
}
