// --status, as a table or as JSON.
import type { BoardStatus, LabStatus } from '../../shell/protocol.ts';
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatStatus } from '../../text/status.ts';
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
  const { holder, queue, keptFor, closed, power, tags = [], reservation } = status;
  const state = closed ? 'closed' : holder || keptFor ? 'busy' : 'free';
  return { name, state, tags, holder, queue, keptFor, closed, power, reservation };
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

/** The lab's waiters, unless they wait only for boards that are not shown. */
function queueOf(visited: Visit, rows: readonly StatusRow[]): LabStatus['queue'] {
  if (visited.failure || !visited.status || !('boards' in visited.status)) return [];
  const shown = rows.flatMap((row) => ('queue' in row ? row.queue : []));
  return visited.status.queue.filter(({ job, since }) =>
    shown.some((other) => (job === undefined ? other.since === since : other.job === job)),
  );
}

export async function printStatus(
  scope: Scope,
  { boards, tags }: LabRequest,
  asJson: boolean,
): Promise<void> {
  const logins = new Logins(scope, boards.length > 1);
  const visits = await Promise.all(boards.map((name) => visit(logins, name)));
  const accounts = visits.map((visited) => {
    const rows = rowsOf(visited, tags);
    return { boards: rows, queue: queueOf(visited, rows) };
  });
  const all = accounts.flatMap((account) => account.boards);
  scope.io.stdout.write(asJson ? formatJson({ boards: all }) : formatStatus(accounts));
  if (visits.every(({ failure }) => failure)) {
    throw new Failure('no board could be reached', ExitStatus.labFault);
  }
}
