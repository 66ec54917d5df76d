// A turn at the board: what is done before, during and after a command's work.
import { causeOf } from '../../text/failure.ts';
import type { ShellConfig } from '../account/config.ts';
import { enclosingTurn } from '../account/connection.ts';
import { recordHistory } from '../account/history.ts';
import type { Claim } from '../lease/claim.ts';
import type { TargetWork } from '../lease/lease.ts';
import { endLeftovers } from '../lease/leftovers.ts';
import { enforceLimits } from '../lease/limits.ts';
import { endWhenSilent } from '../lease/silence.ts';
import { markBoardUsed } from '../power/use.ts';
import { showUploadsOf } from '../upload/turn.ts';

const HOLDER_CHECK_MS = 50;

export interface Turn {
  /** The command's, for the history. */
  readonly name: string;
  readonly config: ShellConfig;
  /** idle_timeout and max_session do not apply. */
  readonly isUnlimited?: boolean;
}

function secondsSince(time: Date): number {
  return Math.round((Date.now() - time.getTime()) / 100) / 10;
}

/** Does the work, and meanwhile watches the caller, the limits and who waits. */
export function hold(claim: Claim, turn: Turn, work: TargetWork): Promise<number> {
  if (!turn.isUnlimited) enforceLimits(claim, turn.config);
  // A shell that a configured command has started leaves this to the shell around it.
  if (!enclosingTurn) endWhenSilent(claim);
  let hasTold = false;
  const noteWaiter = (waiter: string | undefined): void => {
    if (waiter === undefined) return;
    claim.presence.watchOutput();
    // A script's stderr is no place for news that changes nothing.
    const isHeard = process.stdout.isTTY || claim.listenerCount('notice') > 0;
    if (isHeard && !hasTold) claim.notify(`${waiter} is waiting for the board`);
    hasTold ||= isHeard;
  };
  claim.on('waiter', noteWaiter);
  claim.presence.checkParentEvery(HOLDER_CHECK_MS);
  // The work goes first: it prints the first line, and is what the caller waits for.
  const status = work(claim);
  setTimeout(() => noteWaiter(claim.nextUser), HOLDER_CHECK_MS);
  return status;
}

/** The same for a turn of one's own, which begins with this lock. */
export async function holdInTurn(
  claim: Claim,
  lock: number,
  turn: Turn,
  work: TargetWork,
): Promise<number> {
  const { caller } = claim;
  const waited = secondsSince(claim.since);
  claim.beginHolding(new Date(), lock);
  await endLeftovers();
  markBoardUsed();
  recordHistory(caller, { action: 'hold', detail: turn.name, waited });
  let detail: string | undefined;
  let hideUploads: (() => unknown) | undefined;
  try {
    hideUploads = await showUploadsOf(caller, turn.config);
    return await hold(claim, turn, work);
  } catch (error) {
    detail = causeOf(error);
    throw error;
  } finally {
    claim.windDown();
    recordHistory(caller, { action: 'release', detail, held: secondsSince(claim.since) });
    await hideUploads?.();
  }
}
