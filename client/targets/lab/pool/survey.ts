// Logs in to an account and asks for its status, which touches nothing.
import {
  type BoardStatus,
  COMMAND,
  type LabStatus,
  NOT_ALLOWED,
} from '../../../../shell/protocol.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import { query } from '../link/commands.ts';
import type { Link } from '../link/link.ts';
import { RemoteFailure } from '../link/remote-failure.ts';
import type { Logins } from '../login/logins.ts';

export type Visit =
  | { readonly name: string; readonly failure: Failure }
  | {
      readonly name: string;
      readonly failure?: undefined;
      readonly link: Link;
      /** Absent from the sh shell, which has no such command. */
      readonly status?: BoardStatus | LabStatus;
    };

function isSound(status: BoardStatus | LabStatus): boolean {
  if (!Array.isArray(status.queue)) return false;
  return !('boards' in status) || status.boards.every((board) => isSound(board) && board.name);
}

export async function fetchStatus(link: Link): Promise<BoardStatus | LabStatus | undefined> {
  try {
    const status = JSON.parse(await query(link, COMMAND.status, '--json')) as BoardStatus;
    if (isSound(status)) return status;
  } catch (error) {
    if (causeOf(error).includes(NOT_ALLOWED)) return undefined;
    if (error instanceof Failure) throw error;
  }
  throw new RemoteFailure(link.name, 'its status makes no sense');
}

/** Never rejects. */
export async function visit(logins: Logins, name: string): Promise<Visit> {
  try {
    const { link } = await logins.connect(name);
    return { name, link, status: await fetchStatus(link) };
  } catch (error) {
    const status = error instanceof Failure ? error.status : ExitStatus.labFault;
    return { name, failure: new Failure(causeOf(error), status) };
  }
}

export function hasTags({ tags = [] }: BoardStatus, wanted: readonly string[]): boolean {
  return wanted.every((tag) => tags.includes(tag));
}

export function isBusy(visited: Visit, tags: readonly string[]): boolean {
  if (visited.failure || !visited.status) return false;
  const { status } = visited;
  if (!('boards' in status)) return status.holder !== null;
  return !status.boards.some((board) => !board.holder && !board.closed && hasTags(board, tags));
}
