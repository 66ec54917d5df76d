// Gives each of a job's members its own board. A board that suits two members must go to the one
// that has no other, so an earlier choice is undone where that helps (Kuhn's algorithm).

/**
 * Goes through the boards in order, and takes each that lets one more member have a board. Returns
 * each member's. A board that is passed over would be of no use whichever others came later.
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
