// --status, as a table or as JSON.
import type { BoardStatus, Reservation } from '../../shell/protocol.ts';
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { LabRequest } from '../options/requests/lab.ts';
import { Logins } from '../targets/lab/login/logins.ts';
import { hasTags, visit, type Visit } from '../targets/lab/pool/survey.ts';
import { withAccount } from '../targets/lab/turn/describe.ts';

/** docs/formats.md describes it. */
type StatusRow =
  | ({ name: string; state: 'free' | 'busy' | 'closed' } & BoardStatus)
  | { name: string; state: 'unknown' | 'unreachable'; error: string };

function rowOf(name: string, status: BoardStatus): StatusRow {
  const { holder, queue, closed, power, tags = [], reservation } = status;
  const state = closed ? 'closed' : holder ? 'busy' : 'free';
  return { name, state, tags, holder, queue, closed, power, reservation };
}

function rowsOf(visited: Visit, tags: readonly string[]): StatusRow[] {
  const { name } = visited;
  if (visited.failure) return [{ name, state: 'unreachable', error: visited.failure.message }];
  const { status } = visited;
  if (!status) return [{ name, state: 'unknown', error: 'its shell has no status command' }];
  if (!('boards' in status)) return hasTags(status, tags) ? [rowOf(name, status)] : [];
  const suited = status.boards.filter((board) => hasTags(board, tags));
  return suited.map((board) => rowOf(withAccount(name, board.name), board));
}

function noteOn({ owner, from, until }: Reservation): string {
  return `reserved for ${owner} from ${formatLocalTime(from)} until ${formatLocalTime(until)}`;
}

function cellsOf(row: StatusRow): string[] {
  if ('error' in row) return [row.name, row.state, '-', '-', '-', '-', row.error];
  const { name, state, holder, queue, power, closed, tags = [], reservation } = row;
  const since = holder ? formatLocalTime(holder.since) : '-';
  const notes = [
    ...(reservation ? [noteOn(reservation)] : []),
    ...(tags.length > 0 ? [`tags: ${tags.join(' ')}`] : []),
  ];
  const note = closed ?? notes.join('; ');
  return [name, state, holder?.user ?? '-', since, queue.length, power, note].map(String);
}

export async function printStatus(
  scope: Scope,
  { boards, tags }: LabRequest,
  asJson: boolean,
): Promise<void> {
  const logins = new Logins(scope, boards.length > 1);
  const visits = await Promise.all(boards.map((name) => visit(logins, name)));
  const rows = visits.flatMap((visited) => rowsOf(visited, tags));
  const heading = ['BOARD', 'STATE', 'HOLDER', 'SINCE', 'WAITING', 'POWER', 'NOTE'];
  scope.io.stdout.write(
    asJson ? formatJson({ boards: rows }) : formatTable([heading, ...rows.map(cellsOf)]),
  );
  if (visits.every(({ failure }) => failure)) {
    throw new Failure('no board could be reached', ExitStatus.labFault);
  }
}
