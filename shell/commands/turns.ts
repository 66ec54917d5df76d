// turns [--user=USER] [--board=BOARD] [--since=DATE] [--json]
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { readHistory } from '../account/history.ts';
import { type TurnRecord, turnsIn } from '../account/turns.ts';
import { askBoardTurns } from '../lab/turns.ts';
import { NOT_ALLOWED } from '../protocol.ts';
import { surveySessions } from '../queue/survey.ts';
import { listTickets } from '../queue/tickets.ts';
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

async function ownTurns(user: string | undefined, since = ''): Promise<TurnRecord[]> {
  const sessions = await surveySessions(listTickets().filter(({ kind }) => kind !== 'lab'));
  const holder = sessions.findLast(({ isHolding }) => isHolding)?.user;
  return turnsIn(readHistory(), holder).filter(
    (turn) => turn.since >= since && (user === undefined || turn.user === user),
  );
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const { values } = parseArguments(request, FLAGS);
  const user = values.user ?? (caller.isAdmin ? undefined : caller.name);
  if (user !== caller.name && !caller.isAdmin) {
    throw new Failure(`${NOT_ALLOWED}: turns --user=${user} (admins only)`);
  }
  const since = values.since === undefined ? undefined : readSince(values.since).toISOString();
  const boards = boardsAsked(request, values.board);
  const flags = Object.entries({ user, since }).flatMap(([name, value]) =>
    value === undefined ? [] : `--${name}=${value}`,
  );
  const answers = lab
    ? await Promise.all(boards.map((board) => askBoardTurns(board, caller, flags)))
    : [await ownTurns(user, since)];
  const turns = answers.flatMap((answer) => (answer instanceof Failure ? [] : answer));
  if (lab) turns.sort((one, other) => (one.since < other.since ? -1 : 1));
  process.stdout.write(
    values.json ? formatJson(turns) : formatTable([HEADING, ...turns.map(rowOf)]),
  );
  const failures = answers.filter((answer) => answer instanceof Failure);
  if (failures.length === 0) return 0;
  throw new Failure(`this list lacks ${failures.map(({ message }) => message).join('; ')}`);
}
