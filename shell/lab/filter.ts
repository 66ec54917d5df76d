// Which boards a caller will take, and what to say if there is none.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { STATUS_NO_SUCH_BOARD, STATUS_UNAVAILABLE } from '../protocol.ts';
import type { Published } from '../queue/published.ts';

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
  return filter.tags.every((tag) => board.tags.includes(tag));
}

export function suits(board: Candidate, filter: BoardFilter): boolean {
  return hasTags(board, filter) && board.closed === null && !filter.skip.includes(board.name);
}

/** Why none of these boards suits. */
export function noBoardFailure(boards: readonly Candidate[], filter: BoardFilter): Failure {
  if (boards.length === 0) {
    return new Failure("the lab has no boards; ask the lab's admin", STATUS_UNAVAILABLE);
  }
  const tagged = boards.filter((board) => board.areTagsUnknown || hasTags(board, filter));
  if (tagged.length === 0) {
    const sets = new Set(boards.map(({ tags }) => excerpt(tags.toSorted().join(' '), 200)));
    sets.delete('');
    const offer = sets.size === 0 ? 'none has any tag' : `there are: ${[...sets].join('; ')}`;
    const wanted = `${filter.tags.length > 1 ? 'all the tags' : 'the tag'} ${filter.tags.join(' ')}`;
    return new Failure(`no board has ${excerpt(wanted, 200)}; ${offer}`, STATUS_NO_SUCH_BOARD);
  }
  const reasons = tagged.map(({ name, closed }) =>
    closed === null ? `${name} is skipped` : `${name} is closed: ${excerpt(closed, 120)}`,
  );
  return new Failure(`no board can be had: ${reasons.join('; ')}`, STATUS_UNAVAILABLE);
}
