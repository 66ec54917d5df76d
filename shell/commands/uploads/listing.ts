// Stored files as list-files reports them, for a board or for all the boards of a lab.
import type { Caller } from '../../account/caller.ts';
import { boardsOf } from '../../account/membership.ts';
import { askBoard } from '../../lab/as-board.ts';
import { listStored, type StoredEntry } from '../../upload/store/inventory.ts';
import { displayPath } from '../../upload/disk/tree.ts';

const MAX_ANSWER_BYTES = 32 << 20;

export interface ListedFile {
  /** Only on a lab. It is the lab's own name for the files that it lends to any board. */
  readonly board?: string;
  /** Null for a common file. */
  readonly user: string | null;
  readonly path: string;
  readonly size: number;
  /** ISO 8601, in UTC. */
  readonly modified: string;
}

export interface Listing {
  readonly files: readonly ListedFile[];
  /** A line for each board that gave no list. */
  readonly faults: readonly string[];
}

export function listFiles(stored: readonly StoredEntry[]): ListedFile[] {
  const order = ({ user, path }: ListedFile): string => `${user ?? ''} ${path}`;
  return stored
    .filter(({ stats }) => !stats.isDirectory())
    .map(({ path, user = null, stats }) => ({
      user,
      path: displayPath(path),
      size: stats.size,
      // A client may send any time, and Date's range ends before a file's.
      modified: new Date(Math.min(Math.max(stats.mtimeMs, 0), 8e15)).toISOString(),
    }))
    .sort((left, right) => (order(left) < order(right) ? -1 : 1));
}

/** A board's admin can make the board answer anything. */
function readAnswer(board: string, output: string): ListedFile[] | undefined {
  try {
    return (JSON.parse(output) as Record<string, unknown>[]).map((file) => ({
      board,
      user: typeof file.user === 'string' ? file.user : null,
      path: String(file.path),
      size: Number(file.size),
      modified: String(file.modified),
    }));
  } catch {
    return undefined;
  }
}

export async function listLab(lab: string, caller: Caller, isEveryone: boolean): Promise<Listing> {
  const words = ['list-files', '--json', ...(isEveryone ? ['--everyone'] : [])];
  const listings = await Promise.all(
    boardsOf(lab).map(async (board) => {
      const answer = await askBoard({ board, caller, words }, { bytes: MAX_ANSWER_BYTES });
      const files = answer.failure ? undefined : readAnswer(board, answer.output);
      const fault = `${board}: ${answer.failure ?? 'its answer is no list of files'}`;
      return { files: files ?? [], faults: files ? [] : [fault] };
    }),
  );
  const own = listStored().filter(
    ({ user, isSpare }) => !isSpare && (isEveryone || user === caller.name),
  );
  return {
    files: [
      ...listFiles(own).map((file) => ({ board: lab, ...file })),
      ...listings.flatMap(({ files }) => files),
    ],
    faults: listings.flatMap(({ faults }) => faults),
  };
}
