// Which boards a caller will take, and what to say if there is none.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { STATUS_NO_SUCH_BOARD, STATUS_UNAVAILABLE } from '../protocol.ts';
import { describeAllowed, isAllowed, type Member } from '../queue/access.ts';
import type { Published } from '../queue/published.ts';
import { matchBoards } from './matching.ts';

export interface BoardFilter {
  /** A board must have them all. */
  readonly tags: readonly string[];
  /** Boards that the caller has tried already. */
  readonly skip: readonly string[];
}

export interface Candidate extends Published {
  readonly name: string;
}

function hasTags(board: Published, filter: BoardFilter): boolean {
  return board.areTagsUnknown || filter.tags.every((tag) => board.tags.includes(tag));
}

export function suits(board: Candidate, filter: BoardFilter, member: Member): boolean {
  const isOpen = board.closed === null && !filter.skip.includes(board.name);
  return isOpen && hasTags(board, filter) && isAllowed(member, board.allowed);
}

function whyNot({ name, closed, allowed }: Candidate, member: Member): string {
  if (!isAllowed(member, allowed)) return `${name} ${describeAllowed(allowed)}`;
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
  member: Member,
): Failure {
  if (boards.length === 0) {
    return new Failure("the lab has no boards; ask the lab's admin", STATUS_UNAVAILABLE);
  }
  const unmet = filters.find((filter) => !boards.some((board) => hasTags(board, filter)));
  if (unmet) return noTagsFailure(boards, unmet);
  const allowed = boards.filter((board) => isAllowed(member, board.allowed));
  const isForGood = matchBoards(allowed, filters, hasTags).includes(undefined);
  const reasons = boards
    .filter((board) => filters.some((one) => hasTags(board, one) && !suits(board, one, member)))
    .map((board) => whyNot(board, member));
  const wanted = filters.map(({ tags }) => tags.join(',') || 'any').join(' and ');
  const what =
    filters.length === 1
      ? 'no board can be had'
      : `the lab cannot give ${filters.length} different boards (${excerpt(wanted, 200)})`;
  const why = reasons.join('; ') || 'it has too few such boards';
  return new Failure(`${what}: ${why}`, isForGood ? STATUS_NO_SUCH_BOARD : STATUS_UNAVAILABLE);
}
