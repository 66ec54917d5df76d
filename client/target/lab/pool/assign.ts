// Decides which account gives each board of a job that needs several. That is fixed before any
// wait, so that all jobs can take their accounts in one order, and none waits for another in a ring.
import type { BoardStatus, LabStatus } from '../../../../shell/protocol.ts';
import { Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../ground/exit-status.ts';
import type { Scope } from '../../../ground/scope.ts';
import type { LabRequest } from '../../../options/requests/lab.ts';
import { Logins } from '../login/logins.ts';
import { hasTags, isBusy, visit, type Visit } from './survey.ts';

export interface Assignment {
  /** As the user wrote it. */
  readonly account: string;
  readonly isLab: boolean;
}

type Fits = (board: BoardStatus | undefined, tags: readonly string[]) => boolean;

/** The sh shell tells nothing of its board. */
const hasAllTags: Fits = (board, tags) => (board ? hasTags(board, tags) : tags.length === 0);
const isUsable: Fits = (board, tags) => hasAllTags(board, tags) && !board?.closed;

function isLab(status: BoardStatus | LabStatus | undefined): status is LabStatus {
  return status !== undefined && 'boards' in status;
}

/** One distinct board for each request, or undefined. Earlier requests get their first choices. */
function match(
  requests: readonly LabRequest[],
  visits: readonly Visit[],
  fits: Fits,
): Assignment[] | undefined {
  const boards = visits.flatMap((visited) => {
    if (visited.failure) return [];
    const { name, status } = visited;
    const all = isLab(status) ? status.boards : [status];
    return all.map((board) => ({ board, visited, account: name, isLab: isLab(status) }));
  });
  type Candidate = (typeof boards)[number];
  const choices = requests.map(({ boards: accounts, tags }) =>
    accounts
      .flatMap((name) =>
        boards.filter(({ account, board }) => account === name && fits(board, tags)),
      )
      .sort(
        (one, other) => Number(isBusy(one.visited, tags)) - Number(isBusy(other.visited, tags)),
      ),
  );
  const chosen: Candidate[] = [];
  // A request may take a board from another, if that one can move on to a third.
  const place = (index: number, seen: Set<Candidate>): boolean => {
    const own = choices[index] ?? [];
    const found =
      own.find((one) => !chosen.includes(one)) ??
      own.find((one) => !seen.has(one) && place(chosen.indexOf(one), seen.add(one)));
    if (found) chosen[index] = found;
    return found !== undefined;
  };
  return requests.every((_, index) => place(index, new Set())) ? chosen : undefined;
}

/** Fails at once if the accounts do not have that many such boards. */
export async function assignAccounts(
  parent: Scope,
  requests: readonly LabRequest[],
): Promise<Assignment[]> {
  const scope = parent.child();
  const names = [...new Set(requests.flatMap(({ boards }) => boards))];
  const logins = new Logins(scope, names.length > 1);
  const visits = await Promise.all(names.map((name) => visit(logins, name)));
  await scope.close();
  const assigned = match(requests, visits, isUsable);
  if (assigned) return assigned;
  const unreachable = visits.find(({ failure }) => failure)?.failure;
  if (unreachable) throw unreachable;
  const lack = `${names.join()}: there are no ${requests.length} distinct boards such as you ask for`;
  if (!match(requests, visits, hasAllTags)) throw new Failure(lack, ExitStatus.usage);
  throw new Failure(`${lack}, since some are closed`, ExitStatus.noBoard);
}
