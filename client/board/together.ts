// Takes several boards for one job. A lab gives all of its share at once, and accounts are taken in
// a fixed order, so two jobs never wait for each other.
import { randomUUID } from 'node:crypto';
import { jobFlag } from '../../shell/protocol.ts';
import { usageError } from '../runtime/exit-status.ts';
import { connectionOf } from '../options/inside-hold.ts';
import type { LabRequest } from '../options/requests/lab.ts';
import { assignAccounts } from '../targets/lab/pool/assign.ts';
import type { Verdict } from '../verdict/verdict.ts';
import type { Board } from './board.ts';
import { withNeedsOf } from '../task/files.ts';
import { withRetries } from './retry.ts';

/** Undefined for a board that needs no queue on a server. */
function queueFor({ task }: Board): LabRequest | undefined {
  const request = task.requests.lab;
  return request && !request.hold ? withNeedsOf(task.build, request) : undefined;
}

/** Each Board starts a QEMU of its own. */
function requireDistinct(boards: readonly Board[]): void {
  const names = boards.flatMap(({ task: { requests } }) => {
    const connection = connectionOf(requests.given);
    return requests.holdAround?.board ?? (connection?.startsWith('--') ? connection : []);
  });
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice) throw usageError(`${twice} is asked for twice, and it is only one board`);
}

/** If it fails, the caller must close them all. */
export async function takeTogether(boards: readonly Board[]): Promise<void> {
  const queueing = boards.flatMap((board) => {
    const request = queueFor(board);
    return request ? [{ board, request }] : [];
  });
  const [first, second] = queueing;
  const unqueued = boards.filter((board) => !queueing.some((one) => one.board === board));
  requireDistinct(unqueued);
  for (const board of second ? unqueued : boards) {
    const attempt = (): Promise<Verdict> => board.judge(() => board.open());
    const { cause } = await withRetries(board.scope, board.task.goals.retries, attempt);
    if (cause) throw cause.error;
  }
  if (!first || !second) return;

  const assigned = await assignAccounts(
    first.board.scope,
    queueing.map(({ request }) => request),
  );
  const id = randomUUID();
  let held = 0;
  for (const order of new Set(assigned.map((one) => one.order).sort())) {
    const members = queueing.flatMap(({ board }, index) =>
      assigned[index]?.order === order ? [{ board, place: assigned[index] }] : [],
    );
    const flagOf = (isLab: boolean, index: number): string | undefined => {
      if (!isLab) return jobFlag({ id, index: held, size: queueing.length });
      return members.length > 1 ? jobFlag({ id, index, size: members.length }) : undefined;
    };
    await Promise.all(
      members.map(({ board, place }, index) =>
        board.open({ ...place, flag: flagOf(place.isLab, index) }),
      ),
    );
    held += members.length;
  }
}
