// Takes the board, does a command's work, and hands the board on.
import { closeSync } from 'node:fs';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { closedReason, requireOpen } from '../account/closure.ts';
import {
  currentConfig,
  isEditedSinceStart,
  loadConfig,
  type ShellConfig,
} from '../account/config.ts';
import { fromLab, isGrantedByLab } from '../account/from-lab.ts';
import { maxBoardsFor } from '../account/shares.ts';
import { currentRights } from '../keys/rights.ts';
import { watchWait } from '../power/alarms.ts';
import { readPowerState } from '../power/state.ts';
import { startedBySystemd } from '../power/systemd.ts';
import { type Member, memberOf, requireAllowed } from '../queue/access.ts';
import { BRIEFLY, isLockFree, takeLock } from '../queue/board-lock.ts';
import { hasScheduler, tellScheduler } from '../queue/call-scheduler.ts';
import { recordGivingUp } from '../queue/giving-up.ts';
import { joinTurn } from '../queue/join.ts';
import { longWaitFor, readLabSettings, settingsFor } from '../queue/lab-settings.ts';
import { sendMessage, type SessionInfo } from '../queue/messages.ts';
import { factsOf, publish } from '../queue/published.ts';
import { ownSharedFolder } from '../queue/queue-folder.ts';
import { readReservations, reservationInForce } from '../queue/reservations.ts';
import { listenAs, type Listener, listSessions } from '../queue/sessions.ts';
import { type TurnKind, type TurnWork, Turn } from '../queue/turn.ts';
import { textWaitReport, type WaitReport } from '../queue/wait-report.ts';
import { Waiter, watchCaller } from '../queue/waiter.ts';
import { hold, holdInTurn, type HoldOptions, type TurnOptions } from './hold.ts';

/** A joined command tells the holder of its activity no more often than this. */
const ACTIVITY_EVERY_MS = 200;

export interface TurnRequest extends TurnOptions {
  readonly caller: Caller;
  readonly kind: TurnKind;
  /** The work does the same for a user as for an admin, who may be demoted during the wait. */
  readonly isSameForAll?: boolean;
  readonly label?: string;
  /** Default: text on stdout. */
  readonly report?: WaitReport;
}

type FullRequest = TurnRequest & HoldOptions & { readonly report: WaitReport };

/** Undefined if the lab must ask the board itself. */
function statusForLab(config: ShellConfig): SessionInfo['status'] {
  if (isEditedSinceStart(config)) return undefined;
  const [reservation] = readReservations();
  return { closed: closedReason(), power: readPowerState(), tags: config.tags, reservation };
}

/** Fails if the caller's key, or their right to this board, has gone since they came. */
async function confirmCaller(turn: Turn, request: TurnRequest): Promise<Member> {
  const { name, config, isSameForAll } = request;
  const wasAdmin = turn.caller.isAdmin;
  turn.caller = await currentRights(turn.caller);
  if (wasAdmin && !turn.caller.isAdmin && !isSameForAll) {
    throw new Failure(`${name} was not run, since your key is an admin's no longer`);
  }
  requireOpen(turn.caller);
  const member = await memberOf(turn.caller);
  // A wait can be long, and `allow` may have changed.
  requireAllowed(member, (await currentConfig(config)).allowed);
  return member;
}

/** Where nobody waits or holds and no limit spans the lab, there is nothing to decide. */
function needsScheduler({ groups }: Member): boolean {
  const settings = readLabSettings();
  const isLimited = settings !== undefined && maxBoardsFor(settings, groups) < Infinity;
  return isLimited || hasScheduler() || listSessions().length > 0;
}

/** The scheduler may be wrong, so the lock and the board's reservations have the last word. */
async function tryBoard({ names }: Member): Promise<number | undefined> {
  const owner = reservationInForce(readReservations())?.owner;
  return owner === undefined || names.includes(owner) ? takeLock(BRIEFLY) : undefined;
}

/** Resolves to the descriptor that holds the board's lock. */
async function waitForLock(turn: Turn, member: Member, waiter: Waiter): Promise<number> {
  let lock = isGrantedByLab() || !needsScheduler(member) ? await tryBoard(member) : undefined;
  while (lock === undefined) {
    await waiter.wait();
    lock = await tryBoard(await memberOf(turn.caller));
  }
  return lock;
}

/** Fails if the caller has gone during the wait, or may no longer have the board. */
async function openTurn(turn: Turn, request: FullRequest, lock: number): Promise<Listener> {
  try {
    await confirmCaller(turn, request);
    request.report.onTurn();
    // A failed write shows that a client on a shared connection has given up meanwhile.
    await new Promise((resolve) => setImmediate(resolve));
    turn.presence.checkParent();
    turn.presence.signal.throwIfAborted();
    return await listenAs('holder', turn.serve);
  } catch (error) {
    closeSync(lock);
    throw error;
  }
}

/** Publishes tags that were edited during the turn, and saves a lab's waiter its probe. */
async function reportRelease(turn: Turn, config: ShellConfig): Promise<void> {
  if (!ownSharedFolder()) return;
  turn.report({ facts: await publish(isEditedSinceStart(config) ? loadConfig() : config) });
  // A probe also shows that sudo works, which we know only if we came through it ourselves.
  if (!fromLab() || !turn.isFollowed) return;
  // An admin's `flock ~` may have been waiting too.
  if (await isLockFree().catch(() => false)) turn.report({ isFree: true });
}

async function inOwnTurn(
  turn: Turn,
  member: Member,
  request: FullRequest,
  work: TurnWork,
): Promise<number> {
  const { name, config, job, isInBatch, isUnlimited, report } = request;
  requireOpen(member);
  requireAllowed(member, config.allowed);
  const waiter = new Waiter(turn, member, {
    wish: { tags: [], skip: [], job, isInBatch, isUnlimited },
    confirm: () => confirmCaller(turn, request),
    news: () => ({
      settings: settingsFor(config),
      facts: isEditedSinceStart(config) ? undefined : factsOf(config),
    }),
    onPlace: (place) => report.onPlace(place),
  });
  let listener: Listener | undefined;
  try {
    // A lab has watched the wait of its own caller.
    const longSeconds = isGrantedByLab() ? Infinity : longWaitFor(config);
    const lock = await phase('queue', () =>
      watchWait(member, longSeconds, waitForLock(turn, member, waiter)),
    );
    listener = await openTurn(turn, request, lock);
    waiter.close();
    turn.statusForLab = () => statusForLab(config);
    const status = phase(name, () => holdInTurn(turn, lock, request, work));
    void tellScheduler({});
    return await status;
  } finally {
    turn.unlock();
    if (!listener && waiter.hasGivenUp) recordGivingUp(turn, name);
    listener?.stopListening();
    if (listener) await reportRelease(turn, config);
    listener?.close();
    waiter.close();
    // A frozen scheduler would not notice that the board is free. A lab's shell sees to that itself.
    if (listener && !isGrantedByLab()) await tellScheduler({});
  }
}

/** Resolves to undefined if there is no turn to join. */
async function inJoinedTurn(
  turn: Turn,
  request: FullRequest,
  work: TurnWork,
): Promise<number | undefined> {
  const { name, kind, report } = request;
  const { presence, serve } = turn;
  const isPassive = kind === 'holder';
  const joined = await joinTurn({ presence, serve, isPassive, mayJoinConsole: kind !== 'console' });
  if (!joined) return undefined;
  const { listener, socket, since } = joined;
  turn.beginHolding(since);
  if (isPassive) {
    let toldAt = 0;
    turn.on('activity', () => {
      if (Date.now() - toldAt < ACTIVITY_EVERY_MS) return;
      toldAt = Date.now();
      sendMessage(socket, { type: 'activity' });
    });
    socket.once('close', () => turn.emit('consoleEnded'));
  }
  try {
    report.onTurn();
    const isUnlimited = request.isUnlimited || isPassive;
    return await phase(name, () => hold(turn, { ...request, isUnlimited }, work));
  } finally {
    turn.unlock();
    socket.destroy();
    listener.close();
  }
}

export async function withBoard(asked: TurnRequest, work: TurnWork): Promise<number> {
  const { caller, name, kind, label } = asked;
  const since = fromLab()?.since;
  const turn = new Turn(caller, kind, label, since ? new Date(since) : undefined);
  // The power service runs on behalf of whoever holds the lock.
  if (kind === 'action' && startedBySystemd()) return work(turn);
  const member = await memberOf(caller);
  // rsync's stdout carries its protocol.
  const report = asked.report ?? textWaitReport(name === 'rsync' ? process.stderr : process.stdout);
  const request = { ...asked, groups: member.groups, report };
  watchCaller(turn.presence, report.left);
  const status = await inJoinedTurn(turn, request, work);
  if (status !== undefined) return status;
  // What a lab passes on was meant for a turn that has ended since.
  if (kind === 'holder' || (fromLab() && !since)) {
    throw new Failure(`${name} needs a console that holds the board on this same SSH connection`);
  }
  return inOwnTurn(turn, member, request, work);
}
