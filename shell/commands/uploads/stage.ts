// stage [--disk=FILE:VERSION] --server OPTION... . .
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../../text/failure.ts';
import type { Presence } from '../../account/presence.ts';
import { consoleOfConnection } from '../../queue/survey.ts';
import type { Transfer } from '../../upload/receive/transfer.ts';
import { parseDiskFlag } from '../../upload/receive/unchanged.ts';
import { addToStage } from '../../upload/stage.ts';
import { tell } from '../../upload/tell.ts';
import type { Request } from '../command.ts';
import { awaitOwnConsole, readOptions, withTransfer } from './receive.ts';

/** The client starts `session` at the same moment, and a lab may be between two boards. */
const SESSION_START_MS = 20_000;
const SESSION_CHECK_MS = 100;

async function awaitTurn(presence: Presence): Promise<void> {
  for (let waited = 0; waited < SESSION_START_MS; waited += SESSION_CHECK_MS) {
    await awaitOwnConsole(presence);
    if ((await consoleOfConnection()) === 'holding') return;
    await sleep(SESSION_CHECK_MS);
  }
  throw new Failure('the server has no room for more early uploads; take the board first');
}

export function run(request: Request): Promise<number> {
  const disk = parseDiskFlag(request.args[0]);
  const options = readOptions({ ...request, args: request.args.slice(disk ? 1 : 0) });
  const receive = async (transfer: Transfer, presence: Presence): Promise<number> => {
    if (!(await transfer.runAhead(presence))) await awaitTurn(presence);
    const skipped = await transfer.finish(presence);
    await addToStage(transfer.files, request.caller, await request.config());
    tell(skipped);
    return 0;
  };
  return withTransfer(request, options, receive, disk);
}
