// Which boards a caller will take, and what to say if there is none.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { STATUS_NO_SUCH_BOARD, STATUS_UNAVAILABLE } from '../protocol.ts';
import { describeAllowed, isAllowed, type Member } from '../queue/access.ts';
import type { BoardFacts, BoardFilter } from '../queue/messages.ts';

export interface Candidate extends BoardFacts {
  readonly name: string;
}

type User = Pick<Member, 'name' | 'isAdmin' | 'names'>;

function hasTags(board: BoardFacts, filter: BoardFilter): boolean {
  return board.areTagsUnknown || filter.tags.every((tag) => board.tags.includes(tag));
}

export function letsIn({ allowed, soleUser }: BoardFacts, user: User): boolean {
  return isAllowed(user, allowed) && (soleUser ?? user.name) === user.name;
}

export function isRuledOut(board: string, { skip, kickedFrom }: BoardFilter): boolean {
  return skip.includes(board) || kickedFrom?.includes(board) === true;
}

export function suits(board: Candidate, filter: BoardFilter, user: User): boolean {
  const isOpen = board.closed === null && !isRuledOut(board.name, filter);
  return isOpen && hasTags(board, filter) && letsIn(board, user);
}

/**
 * Goes through the boards in order, and takes each that lets one more member have a board. Returns
 * each member's. A board that is passed over would be of no use whichever others came later.
 * A board that suits two members must go to the one that has no other, so an earlier choice is undone
 * where that helps (Kuhn's algorithm).
 */
export function matchBoards<Board, Wanted>(
  boards: readonly Board[],
  members: readonly Wanted[],
  suits: (board: Board, member: Wanted) => boolean,
): (Board | undefined)[] {
  const given = members.map((): Board | undefined => undefined);
  const give = (board: Board, tried: Set<number>): boolean =>
    members.some((member, index) => {
      if (tried.has(index) || !suits(board, member)) return false;
      tried.add(index);
      const before = given[index];
      if (before !== undefined && !give(before, tried)) return false;
      given[index] = board;
      return true;
    });
  for (const board of boards) if (given.includes(undefined)) give(board, new Set());
  return given;
}

function whyNot(board: Candidate, user: User, isKicked: boolean): string {
  const { name, closed, allowed } = board;
  if (!isAllowed(user, allowed)) return `${name} ${describeAllowed(allowed)}`;
  if (!letsIn(board, user)) return `${name} runs another user's system, and nothing can reset it`;
  if (isKicked) return `the admin of ${name} has kicked you from its queue`;
  return closed === null ? `${name} is skipped` : `${name} is closed: ${excerpt(closed, 120)}`;
}

function noTagsFailure(boards: readonly Candidate[], filter: BoardFilter): Failure {
  const sets = new Set(boards.map(({ tags }) => excerpt(tags.toSorted().join(' '), 200)));
  sets.delete('');
  const offer = sets.size === 0 ? 'none has any tag' : `there are: ${[...sets].join('; ')}`;
  const wanted = `${filter.tags.length > 1 ? 'all the tags' : 'the tag'} ${filter.tags.join(' ')}`;
  return new Failure(`no board has ${excerpt(wanted, 200)}; ${offer}`, STATUS_NO_SUCH_BOARD);
}

/** Why these boards hold no distinct one for each filter. The status says whether waiting may help. */
export function noBoardsFailure(
  boards: readonly Candidate[],
  filters: readonly BoardFilter[],
  user: User,
): Failure {
  if (boards.length === 0) {
    return new Failure("the lab has no boards; ask the lab's admin", STATUS_UNAVAILABLE);
  }
  const unmet = filters.find((filter) => !boards.some((board) => hasTags(board, filter)));
  if (unmet) return noTagsFailure(boards, unmet);
  const allowed = boards.filter((board) => letsIn(board, user));
  const isForGood = matchBoards(allowed, filters, hasTags).includes(undefined);
  const kickedFrom = filters.flatMap((filter) => filter.kickedFrom ?? []);
  const reasons = boards
    .filter((board) => filters.some((one) => hasTags(board, one) && !suits(board, one, user)))
    .map((board) => whyNot(board, user, kickedFrom.includes(board.name)));
  const wanted = filters.map(({ tags }) => tags.join(',') || 'any').join(' and ');
  const what =
    filters.length === 1
      ? 'no board can be had'
      : `the lab cannot give ${filters.length} different boards (${excerpt(wanted, 200)})`;
  const why = reasons.join('; ') || 'it has too few such boards';
  return new Failure(`${what}: ${why}`, isForGood ? STATUS_NO_SUCH_BOARD : STATUS_UNAVAILABLE);
}
