// Takes the target, does a command's work, and hands the target on.
import { closeSync } from 'node:fs';
import { setBlocking } from '../../process/output.ts';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { requireOpen } from '../account/closure.ts';
import { labHandOver } from '../account/hand-over.ts';
import { currentRights } from '../keys/rights.ts';
import { Claim } from '../lease/claim.ts';
import type { TargetKind, TargetWork } from '../lease/lease.ts';
import type { OwnTicket } from '../lease/own-ticket.ts';
import { enterQueue, inheritPlace } from '../lease/queue.ts';
import { joinOwnTurn, waitForTurn, watchWaiter } from '../lease/take.ts';
import { timeOfArrival } from '../lease/tickets.ts';
import { textWaitReport, type WaitReport } from '../lease/wait-report.ts';
import { startedBySystemd } from '../power/systemd.ts';
import { hold, holdInTurn, type Turn } from './hold.ts';
import { handOverToLab } from './to-lab.ts';

export interface TargetRequest extends Turn {
  readonly caller: Caller;
  readonly kind: TargetKind;
  /** The work does the same for a user as for an admin, who may be demoted during the wait. */
  readonly isSameForAll?: boolean;
  /** Default: text on stdout. */
  readonly report?: WaitReport;
}

async function reviewRights(claim: Claim, { name, isSameForAll }: TargetRequest): Promise<void> {
  const wasAdmin = claim.caller.isAdmin;
  claim.caller = await currentRights(claim.caller);
  if (wasAdmin && !claim.caller.isAdmin && !isSameForAll) {
    throw new Failure(`${name} was not run, since your key is an admin's no longer`);
  }
}

/** Resolves to the lock, unless the caller, their key or the open board is gone after the wait. */
async function takeLock(
  claim: Claim,
  request: TargetRequest,
  ticket: OwnTicket,
  report: WaitReport,
): Promise<number> {
  const lock = await waitForTurn(claim, ticket, report);
  try {
    await reviewRights(claim, request);
    report.onTurn();
    // A failed write shows that a client on a shared connection has given up meanwhile.
    await new Promise((resolve) => setImmediate(resolve));
    claim.presence.checkParent();
    claim.presence.signal.throwIfAborted();
    requireOpen(claim.caller);
    return lock;
  } catch (error) {
    closeSync(lock);
    throw error;
  }
}

export async function withTarget(request: TargetRequest, work: TargetWork): Promise<number> {
  const { caller, name, kind } = request;
  const { arrival } = labHandOver() ?? {};
  const claim = new Claim(caller, kind, arrival ? timeOfArrival(arrival) : undefined);
  // The power service runs on behalf of whoever holds the lock.
  if (kind === 'action' && startedBySystemd()) return work(claim);

  // Node writes to a terminal synchronously, so one that stalls would freeze the whole process.
  for (const stream of [process.stdout, process.stderr]) setBlocking(stream, false);
  // rsync's stdout carries its protocol.
  const report =
    request.report ?? textWaitReport(name === 'rsync' ? process.stderr : process.stdout);
  watchWaiter(claim.presence, report.left);
  let ticket: OwnTicket | undefined;
  let hasOwnTurn = false;
  try {
    ticket = await joinOwnTurn(claim, kind);
    if (ticket) {
      report.onTurn();
      const isUnlimited = request.isUnlimited || kind === 'holder';
      return await phase(name, () => hold(claim, { ...request, isUnlimited }, work));
    }
    // What a lab passes on was meant for a turn that has ended since.
    if (kind === 'holder' || (labHandOver() && !arrival)) {
      throw new Failure(`${name} needs a console that holds the board on this same SSH connection`);
    }
    requireOpen(caller);
    const own = await (arrival ? inheritPlace(arrival, claim.serve) : enterQueue(claim.serve));
    ticket = own;
    const lock = await phase('queue', () => takeLock(claim, request, own, report));
    hasOwnTurn = true;
    return await phase(name, () => holdInTurn(claim, lock, request, work));
  } finally {
    claim.unlock();
    if (hasOwnTurn) await handOverToLab(claim, request.config);
    ticket?.discard();
  }
}
