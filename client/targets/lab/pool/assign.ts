// Decides which account gives each board of a job that needs several. That is fixed before any
// wait, so that all jobs can take their accounts in one order, and none waits for another in a ring.
import type { BoardStatus, LabStatus } from '../../../../shell/protocol.ts';
import { Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import type { JobPlace, LabRequest } from '../../../options/requests/lab.ts';
import { Logins } from '../login/logins.ts';
import { readSshConfig } from '../login/ssh-config.ts';
import { hasTags, isBusy, visit, type Visit } from './survey.ts';

export interface Assignment extends JobPlace {
  /** Jobs take their accounts in the order of this, which does not depend on anybody's aliases. */
  readonly order: string;
}

/** One board, however many names lead to it. */
interface ReachableBoard {
  readonly board: BoardStatus | undefined;
  /** Of the account that gives it. */
  readonly visited: Visit;
  readonly order: string;
  readonly nameInLab?: string;
  readonly names: string[];
}

type Fits = (board: BoardStatus | undefined, tags: readonly string[]) => boolean;

/** The sh shell tells nothing of its board. */
const hasAllTags: Fits = (board, tags) => (board ? hasTags(board, tags) : tags.length === 0);
const isUsable: Fits = (board, tags) => hasAllTags(board, tags) && !board?.closed;

function isLab(status: BoardStatus | LabStatus | undefined): status is LabStatus {
  return status !== undefined && 'boards' in status;
}

/** A lab gives its boards even to a request that names one, since only it can give them at once. */
async function candidatesOf(visits: readonly Visit[]): Promise<ReachableBoard[]> {
  const found = new Map<string, ReachableBoard>();
  const labsFirst = visits
    .filter((visited) => !visited.failure)
    .sort((one, other) => Number(isLab(other.status)) - Number(isLab(one.status)));
  for (const visited of labsFirst) {
    const { user, host } = await readSshConfig(visited.name);
    const { status } = visited;
    const boards = isLab(status)
      ? status.boards.map((board) => ({ board, nameInLab: board.name }))
      : [{ board: status, nameInLab: undefined }];
    for (const one of boards) {
      const key = `${one.nameInLab ?? user}@${host}`;
      const candidate = found.get(key) ?? { ...one, visited, order: `${user}@${host}`, names: [] };
      candidate.names.push(visited.name);
      found.set(key, candidate);
    }
  }
  return [...found.values()];
}

function namedBy({ boards }: LabRequest, candidates: readonly ReachableBoard[]): ReachableBoard[] {
  return boards.flatMap((name) => candidates.filter(({ names }) => names.includes(name)));
}

/** One distinct board for each request, or undefined. Earlier requests get their first choices. */
function match(
  requests: readonly LabRequest[],
  candidates: readonly ReachableBoard[],
  fits: Fits,
): Assignment[] | undefined {
  const choices = requests.map((request) => {
    const { tags } = request;
    return namedBy(request, candidates)
      .filter(({ board }) => fits(board, tags))
      .sort(
        (one, other) => Number(isBusy(one.visited, tags)) - Number(isBusy(other.visited, tags)),
      );
  });
  const chosen: ReachableBoard[] = [];
  // A request may take a board from another, if that one can move on to a third.
  const place = (index: number, seen: Set<ReachableBoard>): boolean => {
    const own = choices[index] ?? [];
    const found =
      own.find((one) => !chosen.includes(one)) ??
      own.find((one) => !seen.has(one) && place(chosen.indexOf(one), seen.add(one)));
    if (found) chosen[index] = found;
    return found !== undefined;
  };
  if (!requests.every((_, index) => place(index, new Set()))) return undefined;
  return requests.map((request, index) => {
    const { visited, order, nameInLab } = chosen[index] as ReachableBoard;
    const named = namedBy(request, candidates);
    const skipped = candidates
      .filter((one) => one.visited === visited && !named.includes(one))
      .flatMap((one) => one.nameInLab ?? []);
    return { account: visited.name, isLab: nameInLab !== undefined, skipped, order };
  });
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
  const candidates = await candidatesOf(visits);
  const assigned = match(requests, candidates, isUsable);
  if (assigned) return assigned;
  const unreachable = visits.find(({ failure }) => failure)?.failure;
  if (unreachable) throw unreachable;
  const lack = `${names.join()}: there are no ${requests.length} distinct boards such as you ask for`;
  if (!match(requests, candidates, hasAllTags)) throw new Failure(lack, ExitStatus.usage);
  throw new Failure(`${lack}, since some are closed`, ExitStatus.noBoard);
}
