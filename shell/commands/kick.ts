// kick [USER], and on a lab kick USER|BOARD
// With --keyless USER..., it ends the sessions of those among them who have no key left.
import { Failure } from '../../text/failure.ts';
import { excerpt, printable } from '../../text/printable.ts';
import { recordHistory } from '../account/history.ts';
import { boardsOf, ownBoardName } from '../account/membership.ts';
import { namesOnKeys } from '../keys/key-file.ts';
import { askBoard } from '../lab/as-board.ts';
import { readLabStatus, readQueues } from '../lab/status.ts';
import { outsideHolder } from '../queue/board-lock.ts';
import { tellScheduler } from '../queue/call-scheduler.ts';
import { publishKeys } from '../queue/lab-settings.ts';
import { sharedQueueOf } from '../queue/queue-folder.ts';
import { awaitEnd, endSession, findHolder, kickMessage } from '../queue/survey.ts';
import { type Session, surveySessions } from '../queue/survey.ts';
import { parseArguments, type Request, usageFailure } from './command.ts';

const IS_NOT_HERE = 'neither holds nor awaits the board';
const KEY_REMOVED = 'your session was ended: your key was removed; ask an admin';

async function sessionsOf(users: readonly string[]): Promise<Session[]> {
  return (await surveySessions()).filter(({ user }) => users.includes(user.normalize()));
}

/** Waits go first, so that none of them gets a board that the same user is kicked from. */
async function endAll(sessions: readonly Session[], reason: string): Promise<void> {
  for (const kind of ['waiter', 'joined', 'holder']) {
    const some = sessions.filter((session) => session.kind === kind);
    await Promise.all(some.map((session) => endSession(session, reason)));
  }
}

/** A board that has ended a turn tells the user why, and the lab's shell would say it again. */
async function letEndWithBoard(turn: Session): Promise<void> {
  if (turn.board === undefined) return;
  const holder = await findHolder(sharedQueueOf(turn.board));
  if (holder?.user !== turn.user) await awaitEnd(turn);
}

/** Has each board that the users hold or await run `kick`. Resolves to whether there was any session. */
async function endOnLab(
  { caller }: Request,
  lab: string,
  { users, flags, reason }: { users: readonly string[]; flags: string[]; reason: string },
): Promise<boolean> {
  const waits = (await sessionsOf(users)).filter(({ kind }) => kind === 'waiter');
  await endAll(waits, reason);
  const boards = (await readLabStatus(lab, caller)).boards.filter(({ holder, queue }) =>
    [holder, ...queue].some((one) => one && users.includes(one.user.normalize())),
  );
  const answers = await Promise.all(
    boards.map(async ({ name: board }) => {
      const words = ['kick', ...flags, '--', ...users];
      const { failure } = await askBoard({ board, caller, words });
      // A turn may have ended by itself since we looked.
      return failure === undefined || failure.endsWith(IS_NOT_HERE) ? [] : [`${board}: ${failure}`];
    }),
  );
  // Whatever a board does, the user's connection through the lab ends.
  const turns = await sessionsOf(users);
  await Promise.all(turns.map(letEndWithBoard));
  await endAll(turns, reason);
  if (answers.flat().length > 0) throw new Failure(answers.flat().join('; '));
  return waits.length + boards.length + turns.length > 0;
}

/** Call it once these users have lost a key. Those who have none left lose their turns and waits. */
export async function endTurnsOfKeyless(request: Request, names: readonly string[]): Promise<void> {
  const known = namesOnKeys();
  const users = names.map((name) => name.normalize()).filter((name) => !known.has(name));
  if (users.length === 0) return;
  if (request.lab === undefined) return endAll(await sessionsOf(users), KEY_REMOVED);
  // A board lets a user stay who has one of its own keys.
  await publishKeys(request.lab);
  await endOnLab(request, request.lab, { users, flags: ['--keyless'], reason: KEY_REMOVED });
}

/** A user who has a board's name comes first, so that nobody else's turn ends by mistake. */
async function kickOnLab(request: Request, lab: string, name: string): Promise<string> {
  const { caller } = request;
  const kick = { users: [name.normalize()], flags: [], reason: kickMessage(caller) };
  if (await endOnLab(request, lab, kick)) {
    recordHistory(caller, { action: 'kick', detail: name });
    return `Ended the sessions of ${name}.`;
  }
  if (!boardsOf(lab).includes(name) || namesOnKeys().has(name)) {
    throw new Failure(`${name} neither holds nor awaits a board`);
  }
  const { output, failure } = await askBoard({ board: name, caller, words: ['kick'] });
  if (failure !== undefined) throw new Failure(`${name}: ${failure}`);
  return excerpt(output.trim(), 300);
}

async function kickHolder({ caller }: Request): Promise<string> {
  const sessions = (await surveySessions()).filter(({ kind }) => kind !== 'waiter');
  if (sessions[0] === undefined) {
    const outsider = await outsideHolder();
    if (!outsider) throw new Failure('nobody holds the board');
    throw new Failure(`process ${outsider.pid} holds the board with flock; end it from a shell`);
  }
  recordHistory(caller, { action: 'kick', detail: sessions[0].user });
  await endAll(sessions, kickMessage(caller));
  return sessions[0].user;
}

/** Those who wait on the lab leave only this board's queue. */
async function kickUser({ caller }: Request, user: string): Promise<string> {
  const sessions = await sessionsOf([user.normalize()]);
  const queue = (await readQueues(caller, {})).at(ownBoardName());
  if (sessions.length === 0 && !queue.queue.some((waiter) => waiter.user === user)) {
    throw new Failure(`${user} ${IS_NOT_HERE}`);
  }
  recordHistory(caller, { action: 'kick', detail: user });
  await tellScheduler({ kick: user });
  await endAll(sessions, kickMessage(caller));
  return user;
}

export async function run(request: Request): Promise<number> {
  const flags = { keyless: { type: 'boolean' } } as const;
  const { values, positionals } = parseArguments(request, flags, Infinity);
  const [user] = positionals;
  const { lab } = request;
  if (values.keyless) {
    await endTurnsOfKeyless(request, positionals);
  } else if (positionals.length > 1 || (lab !== undefined && user === undefined)) {
    throw usageFailure(request);
  } else if (lab !== undefined && user !== undefined) {
    process.stdout.write(`${printable(await kickOnLab(request, lab, user))}\n`);
  } else {
    const kicked = await (user === undefined ? kickHolder(request) : kickUser(request, user));
    process.stdout.write(`Ended the session of ${printable(kicked)}.\n`);
  }
  return 0;
}
