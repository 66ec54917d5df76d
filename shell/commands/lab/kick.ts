// kick USER
import { Failure } from '../../../text/failure.ts';
import { printable } from '../../../text/printable.ts';
import { recordHistory } from '../../account/history.ts';
import { askBoard } from '../../lab/as-board.ts';
import { readLabStatus } from '../../lab/status.ts';
import { endSession, kickMessage, type Session, surveySessions } from '../../queue/survey.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';
import { labOfRequest } from './request.ts';

export async function run(request: Request): Promise<number> {
  const { caller } = request;
  const [user] = parseArguments(request, {}, 1).positionals;
  if (user === undefined) throw usageFailure(request);
  const end = (session: Session): Promise<void> => endSession(session, kickMessage(caller));
  const sessions = (await surveySessions()).filter((session) => session.user === user);
  // Waits go first, so that none of them gets a board that the same user is kicked from.
  await Promise.all(sessions.filter(({ board }) => board === undefined).map(end));

  const boards = (await readLabStatus(labOfRequest(request), caller)).boards.filter(
    ({ holder, queue }) => [holder, ...queue].some((one) => one?.user === user),
  );
  if (sessions.length + boards.length === 0) {
    throw new Failure(`${user} neither holds nor awaits a board`);
  }
  recordHistory(caller, { action: 'kick', detail: user });
  const failures = await Promise.all(
    boards.map(async ({ name: board }) => {
      const { failure } = await askBoard({ board, caller, words: ['kick', '--', user] });
      return failure === undefined ? [] : [`${board}: ${failure}`];
    }),
  );
  // Whatever a board does, the user's connection through the lab ends.
  await Promise.all(sessions.map(end));
  if (failures.flat().length > 0) throw new Failure(failures.flat().join('; '));
  process.stdout.write(`Ended the sessions of ${printable(user)}.\n`);
  return 0;
}
