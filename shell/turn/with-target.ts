// Takes the target, does a command's work, and hands the target on.
import { closeSync } from 'node:fs';
import { setBlocking } from '../../process/output.ts';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { requireOpen } from '../account/closure.ts';
import { fromLab } from '../account/from-lab.ts';
import { currentRights } from '../keys/rights.ts';
import { watchWait } from '../power/alarms.ts';
import { startedBySystemd } from '../power/systemd.ts';
import type { JobMember } from '../protocol.ts';
import { type Member, memberOf, requireAllowed } from '../queue/access.ts';
import { longWaitFor, maxSessionFor, requireRoomFor } from '../queue/lab-settings.ts';
import type { OwnTicket } from '../queue/own-ticket.ts';
import { enterQueue, inheritPlace } from '../queue/queue.ts';
import { readReservations, reservationInForce } from '../queue/reservations.ts';
import { enforceReservations } from '../queue/reserved-turn.ts';
import { Share } from '../queue/share.ts';
import { joinOwnTurn, waitForTurn, watchWaiter } from '../queue/take.ts';
import { timeOfArrival } from '../queue/tickets.ts';
import { Turn } from '../queue/turn.ts';
import type { TargetKind, TargetWork } from '../queue/turn.ts';
import { textWaitReport, type WaitReport } from '../queue/wait-report.ts';
import { hold, holdInTurn, type TurnOptions } from './hold.ts';
import { statusForLab, tellLabOfRelease } from './to-lab.ts';

export interface TargetRequest extends TurnOptions {
  readonly caller: Caller;
  readonly kind: TargetKind;
  /** The work does the same for a user as for an admin, who may be demoted during the wait. */
  readonly isSameForAll?: boolean;
  readonly job?: JobMember;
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
  report: WaitReport,
  waiting: Promise<number>,
): Promise<number> {
  const lock = await waiting;
  try {
    await reviewRights(turn, request);
    requireAllowed(await memberOf(turn.caller), request.config.allowed);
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

/** Undefined if the lab has applied the rule, and the board has no reservation that it did not know. */
async function shareOf(
  request: TargetRequest,
  { names }: Member,
  arrival: string,
): Promise<Share | undefined> {
  const isGiven = fromLab()?.since !== undefined;
  const owner = reservationInForce(readReservations())?.owner;
  if (isGiven && (owner === undefined || names.includes(owner))) return undefined;
  const { config, job, isUnlimited = isGiven } = request;
  const state = job && job.index > 0 ? 'adding' : 'waiting';
  return Share.create({ arrival, names, state, isUnlimited, isFair: config.shares.isFair });
}

export async function withTarget(asked: TargetRequest, work: TargetWork): Promise<number> {
  const { caller, name, kind } = asked;
  const { arrival, since } = fromLab() ?? {};
  const turn = new Turn(
    caller,
    kind,
    since ? new Date(since) : arrival ? timeOfArrival(arrival) : undefined,
  );
  // The power service runs on behalf of whoever holds the lock.
  if (kind === 'action' && startedBySystemd()) return work(turn);
  const member = await memberOf(caller);
  const maxSessionSeconds = maxSessionFor(asked.config, member.groups);
  const request = { ...asked, config: { ...asked.config, maxSessionSeconds } };

  // Node writes to a terminal synchronously, so one that stalls would freeze the whole process.
  for (const stream of [process.stdout, process.stderr]) setBlocking(stream, false);
  // rsync's stdout carries its protocol.
  const report =
    request.report ?? textWaitReport(name === 'rsync' ? process.stderr : process.stdout);
  watchWaiter(turn.presence, report.left);
  let ticket: OwnTicket | undefined;
  let share: Share | undefined;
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
    requireAllowed(member, request.config.allowed);
    requireRoomFor(request.job?.size ?? 1, member.groups);
    const own = await (arrival ? inheritPlace(arrival, turn.serve) : enterQueue(turn.serve));
    ticket = own;
    share = await shareOf(request, member, own.arrival);
    // A lab has watched the wait of its own caller.
    const longSeconds = arrival ? Infinity : longWaitFor(request.config);
    const lock = await phase('queue', () => {
      const waiting = watchWait(caller, longSeconds, waitForTurn(turn, own, report, share));
      return takeLock(turn, request, report, waiting);
    });
    hasOwnTurn = true;
    turn.statusForLab = () => statusForLab(request.config);
    if (!request.isUnlimited) enforceReservations(turn, member.names);
    return await phase(name, () => holdInTurn(turn, lock, request, work));
  } finally {
    turn.unlock();
    share?.close();
    if (hasOwnTurn) await tellLabOfRelease(turn, request.config);
    ticket?.discard();
  }
}
