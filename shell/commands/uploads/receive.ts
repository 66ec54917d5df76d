// What the commands that receive files have in common. All start at once, without the board.
import { createWriteStream, mkdirSync, renameSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf, Failure } from '../../../text/failure.ts';
import { requireOpen } from '../../account/closure.ts';
import type { ShellConfig } from '../../account/config.ts';
import { enclosingTurn } from '../../account/connection.ts';
import { Presence } from '../../account/presence.ts';
import { formatBytes } from '../../account/quantities.ts';
import { syslog } from '../../account/syslog.ts';
import { askBoard } from '../../lab/as-board.ts';
import { memberOf, requireAllowed } from '../../queue/access.ts';
import { consoleOfConnection, surveySessions } from '../../queue/survey.ts';
import { holdersAmong, listSessions } from '../../queue/sessions.ts';
import { removeTree } from '../../upload/disk/move.ts';
import { lendStage } from '../../upload/lab-stage.ts';
import { vetUpload } from '../../upload/receive/arguments.ts';
import { Inbox, MEASURE_EVERY_BYTES, requireRoomOnTheWay } from '../../upload/own/inbox.ts';
import { overLimit } from '../../upload/receive/room.ts';
import { makeStage, partPath } from '../../upload/receive/stage-folder.ts';
import { Transfer } from '../../upload/receive/transfer.ts';
import type { DiskVersion } from '../../upload/receive/unchanged.ts';
import { widenInputPipe } from '../../upload/receive/widen-pipe.ts';
import { tell } from '../../upload/tell.ts';
import type { Request } from '../command.ts';

const CALLER_CHECK_MS = 5000;
const TURN_CHECK_MS = 250;
/** The board copies all of the user's files. */
const LENDING = { seconds: 600 };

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

async function prepareUpload(request: Request): Promise<ShellConfig> {
  const reading = request.config();
  widenInputPipe();
  const config = await reading;
  await requireWelcome(request, config).catch(async (refusal: unknown) => {
    // A turn that is running may finish on a closed board, and a health check may reopen it.
    if (!enclosingTurn && (await consoleOfConnection()) !== 'holding') throw refusal;
  });
  return config;
}

/** Call it once files are stored. A user who holds a lab's board may be about to load them. */
export async function announceStored(
  { caller, lab }: Request,
  lines: readonly string[],
): Promise<void> {
  tell(lines);
  if (!lab) return;
  for (const { user, board, isAskersConsole } of await surveySessions(
    holdersAmong(listSessions()),
  )) {
    if (user !== caller.name || board === undefined) continue;
    const takeBack = await lendStage(board, user);
    const { failure } = await askBoard({ board, caller, words: ['show-lent'] }, LENDING);
    if (!isAskersConsole) takeBack();
    if (failure) throw new Failure(`the files are stored, but ${board} lacks them: ${failure}`);
  }
}

export async function openInbox(request: Request): Promise<Inbox> {
  const config = await prepareUpload(request);
  return Inbox.open(request.caller, config, (lines) => announceStored(request, lines));
}

/** Fails as soon as a signal ends the shell, or the caller has gone. */
export async function whileCallerIsHere(work: Promise<void>): Promise<void> {
  const presence = new Presence();
  await Promise.race([work, presence.ended]);
  presence.signal.throwIfAborted();
}

/** Writes all of `stream` to `destination`, a path in this connection's stage, within the limits. */
export async function receiveStream(
  request: Request,
  stream: Readable,
  destination: string,
): Promise<void> {
  const limit = (await prepareUpload(request)).uploadLimitBytes;
  async function* measure(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let size = 0;
    let measured = 0;
    for await (const bytes of source) {
      size += bytes.length;
      if (size > limit) throw overLimit(limit, `it was stopped at ${formatBytes(size)}`);
      yield bytes;
      if (size - measured < MEASURE_EVERY_BYTES) continue;
      measured = size;
      await requireRoomOnTheWay(request.caller.name, limit);
    }
  }
  makeStage();
  mkdirSync(partPath(), { mode: 0o700, recursive: true });
  try {
    await pipeline(stream, measure, createWriteStream(partPath('stream'), { mode: 0o644 }));
    renameSync(partPath('stream'), destination);
  } finally {
    removeTree(partPath('stream'));
  }
}

export async function withTransfer(
  request: Request,
  options: readonly string[],
  use: (transfer: Transfer, presence: Presence) => Promise<number>,
  disk?: DiskVersion,
): Promise<number> {
  const config = await prepareUpload(request);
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
