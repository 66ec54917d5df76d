// A turn at the board: what is done before, during and after a command's work.
import { causeOf } from '../../text/failure.ts';
import type { ShellConfig } from '../account/config.ts';
import { enclosingTurn } from '../account/connection.ts';
import { fromLab } from '../account/from-lab.ts';
import { recordHistory, secondsSince } from '../account/history.ts';
import { SessionEnded } from '../account/presence.ts';
import { lookAtDisks } from '../power/alarms.ts';
import { markBoardUsed } from '../power/use.ts';
import { COMMAND, type JobMember } from '../protocol.ts';
import { endLeftovers } from '../queue/leftovers.ts';
import type { TurnWork, Turn } from '../queue/turn.ts';
import { showUploadsOf } from '../upload/turn.ts';
import { enforceLimits, enforceReservations } from './limits.ts';
import { endWhenSilent } from './silence.ts';

const HOLDER_CHECK_MS = 50;
/** What our client exits with when its session fails. By then it cannot tell us any more. */
const CLIENT_STATUS_OF_LAB_FAULT = 4;

export interface TurnOptions {
  /** The command's, for the history. */
  readonly name: string;
  readonly config: ShellConfig;
  /** idle_timeout and max_session do not apply. */
  readonly isUnlimited?: boolean;
  readonly job?: JobMember;
  readonly isInBatch?: boolean;
}

export interface HoldOptions extends TurnOptions {
  /** The caller's, as they were at login. */
  readonly groups: readonly string[];
}

/** A shell has one turn. */
let clientStatus: number | undefined;

/** The history keeps it with the end of the turn. A client may send anything. */
export function noteClientStatus(status: number): void {
  if (Number.isInteger(status) && status >= 0 && status <= 255) clientStatus = status;
}

/** Does the work, and meanwhile watches the caller, the limits and who waits. */
export function hold(turn: Turn, options: HoldOptions, work: TurnWork): Promise<number> {
  if (!options.isUnlimited) enforceLimits(turn, options.config, options.groups);
  // A shell that a configured command has started leaves this to the shell around it.
  if (!enclosingTurn) endWhenSilent(turn);
  let hasTold = false;
  const noteWaiter = (waiter: string | undefined): void => {
    if (waiter === undefined) return;
    turn.presence.watchOutput();
    // A script's stderr is no place for news that changes nothing.
    const isHeard = process.stdout.isTTY || turn.listenerCount('notice') > 0;
    if (isHeard && !hasTold) turn.notify(`${waiter} is waiting for the board`);
    hasTold ||= isHeard;
  };
  turn.on('waiter', noteWaiter);
  turn.presence.checkParentEvery(HOLDER_CHECK_MS);
  // The work goes first: it prints the first line, and is what the caller waits for.
  const status = work(turn);
  setTimeout(() => noteWaiter(turn.nextUser), HOLDER_CHECK_MS);
  return status;
}

/** The same for a turn of one's own, which begins with this lock. */
export async function holdInTurn(
  turn: Turn,
  lock: number,
  options: HoldOptions,
  work: TurnWork,
): Promise<number> {
  const { caller, label } = turn;
  const waited = secondsSince(turn.since);
  turn.beginHolding(new Date(), lock);
  await endLeftovers();
  markBoardUsed();
  const jobIndex = fromLab() && options.job?.index;
  const begun = { action: 'hold', detail: options.name, label, waited, jobIndex };
  recordHistory(caller, begun, turn.since);
  void lookAtDisks(options.config);
  let detail: string | undefined;
  let endUploads: (() => unknown) | undefined;
  try {
    endUploads = await showUploadsOf(caller, options.config, options.name);
    const status = hold(turn, options, work);
    if (!options.isUnlimited) setTimeout(() => enforceReservations(turn), HOLDER_CHECK_MS);
    return await status;
  } catch (error) {
    detail = causeOf(error);
    const hasSessionFailed = options.name === COMMAND.session && !(error instanceof SessionEnded);
    if (hasSessionFailed) clientStatus ??= CLIENT_STATUS_OF_LAB_FAULT;
    throw error;
  } finally {
    turn.windDown();
    const held = secondsSince(turn.since);
    recordHistory(caller, { action: 'release', detail, held, status: clientStatus });
    await endUploads?.();
  }
}
