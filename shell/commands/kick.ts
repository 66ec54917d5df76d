// kick [USER]
import { Failure } from '../../text/failure.ts';
import { printable } from '../../text/printable.ts';
import { recordHistory } from '../account/history.ts';
import { outsideHolder } from '../queue/outsider.ts';
import { endSession, kickMessage, surveySessions } from '../queue/survey.ts';
import { parseArguments, type Request } from './command.ts';

async function nobodyToKick(user: string | undefined): Promise<Failure> {
  if (user !== undefined) return new Failure(`${user} neither holds nor awaits the board`);
  const outsider = await outsideHolder();
  if (!outsider) return new Failure('nobody holds the board');
  return new Failure(`process ${outsider.pid} holds the board with flock; end it from a shell`);
}

export async function run(request: Request): Promise<number> {
  const [user] = parseArguments(request, {}, 1).positionals;
  const sessions = (await surveySessions()).filter((session) =>
    user === undefined ? session.isHolding : session.user === user,
  );
  if (sessions[0] === undefined) throw await nobodyToKick(user);
  const kicked = sessions[0].user;
  recordHistory(request.caller, { action: 'kick', detail: kicked });
  // From the back, so that none of the user's waiting sessions gets a turn in between.
  for (const session of sessions.toReversed()) {
    await endSession(session, kickMessage(request.caller));
  }
  process.stdout.write(`Ended the session of ${printable(kicked)}.\n`);
  return 0;
}
