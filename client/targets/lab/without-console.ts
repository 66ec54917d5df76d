// What needs a server but no console: a board's options for --gen-only, and --on and --off.
import { COMMAND, STATUS_UNAVAILABLE } from '../../../shell/protocol.ts';
import { causeOf } from '../../../text/failure.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { LabRequest } from '../../options/requests/lab.ts';
import type { BoardDescription } from '../target.ts';
import { ACTION_SECONDS, CommandFailure, inTime, startAction } from './link/commands.ts';
import { Link } from './link/link.ts';
import { RemoteFailure } from './link/remote-failure.ts';
import { Logins } from './login/logins.ts';
import { fetchStatus, hasTags } from './pool/survey.ts';
import { askForBoard, withAccount } from './turn/describe.ts';
import { tagFlags } from './turn/session-turn.ts';
import { WaitLimit } from './wait-limit.ts';

/** A lab answers for its first open board that has the tags. */
async function describeSuiting(link: Link, tags: readonly string[]): Promise<BoardDescription> {
  const status = await fetchStatus(link);
  if (status && 'boards' in status) {
    const board = status.boards.find((one) => !one.closed && hasTags(one, tags));
    const name = board ? withAccount(link.name, board.name) : link.name;
    return askForBoard(new Link(link.scope, name, link.socket), ['--any', ...tagFlags(tags)]);
  }
  const missing = tags.find((tag) => !status?.tags?.includes(tag));
  if (missing === undefined) return askForBoard(link);
  throw new RemoteFailure(link.name, `the board lacks the tag ${missing}`, ExitStatus.usage);
}

export async function describeAnyBoard(
  scope: Scope,
  { boards, tags, hold }: LabRequest,
): Promise<BoardDescription> {
  if (hold) return askForBoard(new Link(scope, hold.board, hold.sshSocket));
  const logins = new Logins(scope, boards.length > 1);
  const describe = async (name: string): Promise<BoardDescription> =>
    describeSuiting((await logins.connect(name)).link, tags);
  for (const name of boards.slice(0, -1)) {
    try {
      return await describe(name);
    } catch (error) {
      scope.io.say(causeOf(error));
    }
  }
  return describe(boards.at(-1) ?? '');
}

/** Status 75 may be a refusal or the configured command's own, and the board's state tells which. */
async function wasRefused(link: Link, hasWaited: boolean): Promise<boolean> {
  const status = await fetchStatus(link).catch(() => undefined);
  if (!status || 'boards' in status) return false;
  return status.closed !== null || (!hasWaited && status.queue.length > 0);
}

/** Opening the console would power the board on, so only the command is sent. */
export async function switchBoard(
  scope: Scope,
  state: 'on' | 'off',
  request: LabRequest,
): Promise<void> {
  const { boards, hold, waitSeconds } = request;
  if (!hold && boards.length > 1) {
    throw usageError(`--${state} needs one board, and --ssh names several`);
  }
  const limit = new WaitLimit(boards, waitSeconds);
  const link = hold
    ? new Link(scope, hold.board, hold.sshSocket)
    : (await new Logins(scope, false).connect(boards[0] ?? '')).link;
  const { queued, granted, done } = startAction(link, COMMAND[state]);
  let hasWaited = false;
  void queued.then(() => (hasWaited = true));
  await limit.bound(queued, granted);
  try {
    await inTime(ACTION_SECONDS, { name: link.name, command: state }, done);
  } catch (error) {
    const mayBeRefusal =
      error instanceof CommandFailure && error.exit.status === STATUS_UNAVAILABLE;
    if (!mayBeRefusal || !(await wasRefused(link, hasWaited))) throw error;
    throw new RemoteFailure(link.name, error.reason, ExitStatus.noBoard);
  }
}
