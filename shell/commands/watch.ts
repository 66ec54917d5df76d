// watch [--raw]
import { finished } from 'node:stream/promises';
import { Failure } from '../../text/failure.ts';
import { printable } from '../../text/printable.ts';
import { recordHistory } from '../account/history.ts';
import { Presence } from '../account/presence.ts';
import { defuseTerminalOutput } from '../console/defuse.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';
import { memberOf, requireAllowed } from '../queue/access.ts';
import { callSession } from '../queue/sessions.ts';
import { findHolder } from '../queue/survey.ts';
import { parseArguments, type Request } from './command.ts';

const PARENT_CHECK_MS = 1000;

export async function run(request: Request): Promise<number> {
  const { values } = parseArguments(request, { raw: { type: 'boolean' } });
  if (!request.caller.isAdmin) {
    requireAllowed(await memberOf(request.caller), (await request.config()).allowed);
  }
  const holder = await findHolder();
  const user = request.caller.name;
  const socket = holder && (await callSession(holder, { type: 'watch', user }));
  if (!socket) throw new Failure('nobody is at the console, so there is nothing to watch');
  recordHistory(request.caller, { action: 'watch', detail: holder.user });

  const presence = new Presence();
  presence.checkParentEvery(PARENT_CHECK_MS);
  process.stderr.write(`${MESSAGE_PREFIX}watching ${printable(holder.user)}, read-only\n`);
  const output = values.raw ? socket : socket.pipe(defuseTerminalOutput());
  output.pipe(process.stdout, { end: false });
  await Promise.race([finished(output, { writable: false }), presence.ended]);
  presence.signal.throwIfAborted();
  process.stderr.write(`\n${MESSAGE_PREFIX}${printable(holder.user)} has left the console\n`);
  return 0;
}
