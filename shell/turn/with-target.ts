// Takes the target, does a command's work, and hands the target on.
import { closeSync } from 'node:fs';
import { setBlocking } from '../../process/output.ts';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { requireOpen } from '../account/closure.ts';
import { fromLab } from '../account/from-lab.ts';
import { currentRights } from '../keys/rights.ts';
import { startedBySystemd } from '../power/systemd.ts';
import type { OwnTicket } from '../queue/own-ticket.ts';
import { enterQueue, inheritPlace } from '../queue/queue.ts';
import { joinOwnTurn, waitForTurn, watchWaiter } from '../queue/take.ts';
import { timeOfArrival } from '../queue/tickets.ts';
import { Turn } from '../queue/turn.ts';
import type { TargetKind, TargetWork } from '../queue/turn.ts';
import { textWaitReport, type WaitReport } from '../queue/wait-report.ts';
import { hold, holdInTurn, type TurnOptions } from './hold.ts';
import { tellLabOfRelease } from './to-lab.ts';

export interface TargetRequest extends TurnOptions {
  readonly caller: Caller;
  readonly kind: TargetKind;
  /** The work does the same for a user as for an admin, who may be demoted during the wait. */
  readonly isSameForAll?: boolean;
  /** Default: text on stdout. */
  readonly report?: WaitReport;
}

async function reviewRights(turn: Turn, { name, isSameForAll }: TargetRequest): Promise<void> {
  const wasAdmin = turn.caller.isAdmin;
  turn.caller = await currentRights(turn.caller);
  if (wasAdmin && !turn.caller.isAdmin && !isSameForAll) {
    throw new Failure(`${name} was not run, since your key is an admin's no longer`);
  }
}

/** Resolves to the lock, unless the caller, their key or the open board is gone after the wait. */
async function takeLock(
  turn: Turn,
  request: TargetRequest,
  ticket: OwnTicket,
  report: WaitReport,
): Promise<number> {
  const lock = await waitForTurn(turn, ticket, report);
  try {
    await reviewRights(turn, request);
    report.onTurn();
    // A failed write shows that a client on a shared connection has given up meanwhile.
    await new Promise((resolve) => setImmediate(resolve));
    turn.presence.checkParent();
    turn.presence.signal.throwIfAborted();
    requireOpen(turn.caller);
    return lock;
  } catch (error) {
    closeSync(lock);
    throw error;
  }
}

export async function withTarget(request: TargetRequest, work: TargetWork): Promise<number> {
  const { caller, name, kind } = request;
  const { arrival } = fromLab() ?? {};
  const turn = new Turn(caller, kind, arrival ? timeOfArrival(arrival) : undefined);
  // The power service runs on behalf of whoever holds the lock.
  if (kind === 'action' && startedBySystemd()) return work(turn);

  // Node writes to a terminal synchronously, so one that stalls would freeze the whole process.
  for (const stream of [process.stdout, process.stderr]) setBlocking(stream, false);
  // rsync's stdout carries its protocol.
  const report =
    request.report ?? textWaitReport(name === 'rsync' ? process.stderr : process.stdout);
  watchWaiter(turn.presence, report.left);
  let ticket: OwnTicket | undefined;
  let hasOwnTurn = false;
  try {
    ticket = await joinOwnTurn(turn, kind);
    if (ticket) {
      report.onTurn();
      const isUnlimited = request.isUnlimited || kind === 'holder';
      return await phase(name, () => hold(turn, { ...request, isUnlimited }, work));
    }
    // What a lab passes on was meant for a turn that has ended since.
    if (kind === 'holder' || (fromLab() && !arrival)) {
      throw new Failure(`${name} needs a console that holds the board on this same SSH connection`);
    }
    requireOpen(caller);
    const own = await (arrival ? inheritPlace(arrival, turn.serve) : enterQueue(turn.serve));
    ticket = own;
    const lock = await phase('queue', () => takeLock(turn, request, own, report));
    hasOwnTurn = true;
    return await phase(name, () => holdInTurn(turn, lock, request, work));
  } finally {
    turn.unlock();
    if (hasOwnTurn) await tellLabOfRelease(turn, request.config);
    ticket?.discard();
  }
}
