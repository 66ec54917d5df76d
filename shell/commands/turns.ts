// turns [--user=USER] [--board=BOARD] [--since=DATE] [--json]
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { scanHistory, shareHistory } from '../account/history.ts';
import { ownBoardName } from '../account/membership.ts';
import type { TurnRecord } from '../account/turns.ts';
import { readBoardTurns, readTurns } from '../lab/turns.ts';
import { NOT_ALLOWED } from '../protocol.ts';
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
