// How many turns and faults a board has had. The history forgets, and Prometheus needs counters.
// Each count is the size of a file, so adding to it is atomic, and a lab opens no file of a board's.
import { appendFileSync, lstatSync } from 'node:fs';
import { statePath } from './home.ts';
import { labOf, sharedFolderOf, ownBoardName } from './membership.ts';

export type Counted = 'turns' | 'faults';

function countPath(board: string, what: Counted): string {
  const name = `${what}.count`;
  return labOf(board) ? `${sharedFolderOf(board)}/${name}` : statePath(name);
}

export function countOne(what: Counted): void {
  appendFileSync(countPath(ownBoardName(), what), '.', { mode: 0o600 });
}

/** For the board itself, or its lab. */
export function readCount(board: string, what: Counted): number {
  try {
    return lstatSync(countPath(board, what)).size;
  } catch {
    return 0;
  }
}
