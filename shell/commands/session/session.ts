// session [--open] [--term=NAME] [--tag=NAME]... [--skip=BOARD]... [--job=ID:INDEX:SIZE]
//         [--size=BYTES] [--label=BASE64] [--batch] [--for-turn]
// The console for our own client: in frames, with the upload's install and the reset beside it.
import { within } from '../../../process/deadline.ts';
import { loadPtys } from '../../../process/pty-subprocess.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import type { ShellConfig } from '../../account/config.ts';
import { ownAccount, ownBoardName } from '../../account/membership.ts';
import { turnId } from '../../account/turns.ts';
import {
  isRestoreDue,
  requireNoForeignImage,
  restoreForCaller,
  RESTORING,
} from '../../console/restore.ts';
import { requireConsoleFor } from '../../console/run.ts';
import {
  CLIENT_TOO_OLD,
  type FlashOffer,
  SESSION_HELLO,
  STATUS_NO_SUCH_BOARD,
  WAITING,
} from '../../protocol.ts';
import type { Turn } from '../../queue/turn.ts';
import { systemOffer } from '../../root/roots.ts';
import { forEarlierClient } from '../perl-client.ts';
import { SessionClient } from '../../session/client.ts';
import { sendEvent, sendOutput } from '../../session/events.ts';
import { SessionServer } from '../../session/serve.ts';
import { sessionWaitReport } from '../../session/wait-report.ts';
import { requireRoomFor } from '../../upload/receive/room.ts';
import { discardStage } from '../../upload/stage.ts';
import { parseArguments, type Prepared, type Request } from '../command.ts';
import { readRunFlags, SESSION_FLAGS } from './flags.ts';

/** How long a client that asked several boards may take to open this one. */
const CONFIRM_SECONDS = 30;

function requireTags({ tags }: ShellConfig, wanted: readonly string[]): void {
  const missing = wanted.find((tag) => !tags.includes(tag));
  if (missing === undefined) return;
  const has = tags.length > 0 ? `it has ${tags.join(', ')}` : 'it has none';
  throw new Failure(`the board lacks the tag ${missing}; ${has}`, STATUS_NO_SUCH_BOARD);
}

function flashOffer({ flashCommands, flashSeconds }: ShellConfig): FlashOffer | undefined {
  const seconds = flashSeconds < Infinity ? flashSeconds : undefined;
  return flashCommands.size > 0 ? { names: [...flashCommands.keys()], seconds } : undefined;
}

/** Each client reads the last of these fields that it knows. Where it cannot work, it shows words. */
function optionFields(given: Buffer): {
  targetConfig: string;
  wholeConfig?: string;
  fullConfig?: string;
} {
  const earlier = forEarlierClient(given);
  const options = earlier.toString();
  const fullConfig = earlier.equals(given) ? undefined : given.toString();
  if (options.includes(CLIENT_TOO_OLD)) return { targetConfig: CLIENT_TOO_OLD, fullConfig };
  if (!/^--(barebox|uboot-password)/m.test(options)) return { targetConfig: options, fullConfig };
  return { targetConfig: CLIENT_TOO_OLD, wholeConfig: options, fullConfig };
}

/** A client that asks several boards opens only the first that it gets. */
async function awaitOpening(client: SessionClient, { presence }: Turn): Promise<void> {
  const isOpened = await within(
    CONFIRM_SECONDS * 1000,
    Promise.race([client.opened, presence.ended]),
  );
  presence.signal.throwIfAborted();
  if (!isOpened)
    throw new Failure(`the client did not open the console within ${CONFIRM_SECONDS} s`);
}

export async function prepare(request: Request): Promise<Prepared> {
  const flags = parseArguments(request, SESSION_FLAGS).values;
  const { open, term = 'dumb', tag = [], size } = flags;
  sendEvent(SESSION_HELLO);
  const account = ownAccount();
  if (account) sendEvent({ type: 'board', account });
  // The status of a configuration that exits must not pass for one of the shell's refusals.
  const loading = request.config().catch((error) => Promise.reject(new Failure(causeOf(error))));
  const [config] = await Promise.all([loading, loadPtys()]);
  requireTags(config, tag);
  requireRoomFor(Number(size), config.uploadLimitBytes);
  await requireConsoleFor(request.caller, config);
  const streams = [...config.streams.keys()];
  sendEvent({
    type: 'config',
    ...optionFields(config.targetConfig),
    streams,
    system: systemOffer(config),
    flashing: flashOffer(config),
    seesFetches: true,
  });

  process.on('exit', discardStage);
  const client = new SessionClient();
  const report = sessionWaitReport(client.left);
  // To the client a restore is a part of the wait, so that none of its limits for a boot runs yet.
  let awaitsRestore = false;
  const onTurn = (): void => {
    awaitsRestore = isRestoreDue(config, request.caller);
    const text = `${WAITING}${RESTORING}\n`;
    if (awaitsRestore) sendEvent({ type: 'place', position: 1, text, isRestoring: true });
    else report.onTurn();
  };
  const work = async (turn: Turn): Promise<number> => {
    const server = new SessionServer(client, config, turn, flags['for-turn'] ?? false);
    if (awaitsRestore) {
      await restoreForCaller(config, turn, sendOutput);
      report.onTurn();
    }
    sendEvent({ type: 'named', id: turnId(ownBoardName(), turn.since.getTime()) });
    requireNoForeignImage(config, turn.caller, tag);
    if (!open) await awaitOpening(client, turn);
    return server.run(term);
  };
  return { work, report: { ...report, onTurn }, ...readRunFlags(flags) };
}
