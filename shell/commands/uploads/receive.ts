// What `rsync` and `stage` have in common: both receive at once, without the board.
import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf } from '../../../text/failure.ts';
import { requireOpen } from '../../account/closure.ts';
import type { ShellConfig } from '../../account/config.ts';
import { enclosingTurn } from '../../account/connection.ts';
import { Presence } from '../../account/presence.ts';
import { syslog } from '../../account/syslog.ts';
import { memberOf, requireAllowed } from '../../queue/access.ts';
import { consoleOfConnection } from '../../queue/survey.ts';
import { vetUpload } from '../../upload/receive/arguments.ts';
import { Transfer } from '../../upload/receive/transfer.ts';
import type { DiskVersion } from '../../upload/receive/unchanged.ts';
import { widenInputPipe } from '../../upload/receive/widen-pipe.ts';
import type { Request } from '../command.ts';

const CALLER_CHECK_MS = 5000;
const TURN_CHECK_MS = 250;

export function readOptions(request: Request): string[] {
  try {
    return vetUpload(request.args);
  } catch (error) {
    syslog(request.caller, causeOf(error));
    throw error;
  }
}

/** Whoever will get no turn must not use up the waiters' room. */
export async function requireWelcome(
  { caller, lab }: Request,
  { allowed }: ShellConfig,
): Promise<void> {
  requireOpen(caller);
  if (lab)
    await (await import('../../lab/probe.ts')).requireSomeBoardFor(lab, await memberOf(caller));
  else if (allowed.length > 0) requireAllowed(await memberOf(caller), allowed);
}

export async function withTransfer(
  request: Request,
  options: readonly string[],
  use: (transfer: Transfer, presence: Presence) => Promise<number>,
  disk?: DiskVersion,
): Promise<number> {
  const reading = request.config();
  widenInputPipe();
  const config = await reading;
  await requireWelcome(request, config).catch(async (refusal: unknown) => {
    // A turn that is running may finish on a closed board, and a health check may reopen it.
    if (!enclosingTurn && (await consoleOfConnection()) !== 'holding') throw refusal;
  });
  const presence = new Presence();
  presence.checkParentEvery(CALLER_CHECK_MS);
  const transfer = new Transfer(options, request.caller, config, disk);
  try {
    return await use(transfer, presence);
  } finally {
    await transfer.discard();
  }
}

/** Resolves once this connection has no console in the queue. Only a paused upload polls so. */
export async function awaitOwnConsole(presence: Presence): Promise<void> {
  presence.watchOutput();
  while (!presence.signal.aborted && (await consoleOfConnection()) === 'waiting') {
    await sleep(TURN_CHECK_MS);
  }
  presence.signal.throwIfAborted();
}
