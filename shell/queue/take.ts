// The two ways to the board: into a turn that is running, or through the queue.
import type { Presence } from '../account/presence.ts';
import { joinTurn } from './join.ts';
import { sendMessage, type Place } from './messages.ts';
import type { OwnTicket } from './own-ticket.ts';
import { siblingTickets, waitForLock } from './queue.ts';
import type { Share } from './share.ts';
import { requestReview } from './tickets.ts';
import type { Turn } from './turn.ts';
import type { TargetKind } from './turn.ts';
import type { WaitReport } from './wait-report.ts';

const WAITER_CHECK_MS = 5000;
/** A joined command tells the holder of its activity no more often than this. */
const ACTIVITY_EVERY_MS = 200;

/** Starts to watch, as cheaply as can be, for a waiting caller who leaves. */
export function watchWaiter(presence: Presence, left: WaitReport['left']): void {
  if (left) presence.leaveWhen(left);
  // A terminal's hang-up is a signal, so its waiter never has to wake.
  if (process.stdout.isTTY) presence.checkParent();
  else presence.checkParentEvery(WAITER_CHECK_MS);
}

/** Waiters that share a connection cannot tell from its end that one of them has left. */
export function alertSiblings(presence: Presence): void {
  const siblings = siblingTickets();
  if (siblings.length > 0) presence.watchOutput();
  for (const ticket of siblings) void requestReview(ticket);
}

/** Resolves to a ticket, with the turn holding, if there is a turn to join. */
export async function joinOwnTurn(turn: Turn, kind: TargetKind): Promise<OwnTicket | undefined> {
  const { presence, serve } = turn;
  const isPassive = kind === 'holder';
  const joined = await joinTurn({ presence, serve, isPassive, mayJoinConsole: kind !== 'console' });
  if (!joined) return undefined;
  const { ticket, socket, since } = joined;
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
  const discard = (): void => {
    socket.destroy();
    ticket.discard();
  };
  return { ...ticket, discard };
}

/** Resolves to the descriptor that holds the board's lock. */
export function waitForTurn(
  turn: Turn,
  ticket: OwnTicket,
  report: WaitReport,
  share?: Share,
): Promise<number> {
  const { presence, caller, followers } = turn;
  let hasWaited = false;
  const onPlace = (place: Place): void => {
    if (!hasWaited) alertSiblings(presence);
    hasWaited = true;
    report.onPlace(place);
  };
  const { line, lock } = waitForLock(
    { user: caller.name, presence, share, onPlace },
    { ticket, followers },
  );
  turn.line = line;
  turn.onReview = () => {
    share?.review();
    line.review();
  };
  return lock;
}
