// The account's own queue: wait for each ticket ahead to go, then take the lock on $HOME.
import { closeSync, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { Failure } from '../../text/failure.ts';
import { ownConnection } from '../account/connection.ts';
import { lockDescriptor } from '../account/flock.ts';
import { homeFolder } from '../account/home.ts';
import { ownBoardName } from '../account/membership.ts';
import { STATUS_UNAVAILABLE } from '../protocol.ts';
import type { LineOptions, QueueLine } from './line.ts';
import { outsideHolder, unknownOwner } from './outsider.ts';
import { createTicket, type OwnTicket } from './own-ticket.ts';
import { ownQueue } from './queue-folder.ts';
import { readReservations } from './reservations.ts';
import type { BoardTerms } from './standing.ts';
import { surveySessions } from './survey.ts';
import { callTicket, listTickets, type Ticket } from './tickets.ts';
import { type WaiterOptions, Waiter } from './waiter.ts';

const MAX_WAITERS = 500;
/** The lock of a user who has just left may go a moment after the ticket. */
const LOCK_GRACE_SECONDS = 0.1;

async function countLive(some: readonly Ticket[]): Promise<number> {
  let count = 0;
  for (const ticket of some) {
    if ((await callTicket(ticket, { type: 'ping' }))?.destroy()) count++;
  }
  return count;
}

/** The account's other waiters and holders that came over our SSH connection. */
export function siblingTickets(): Ticket[] {
  const { parent } = ownConnection();
  return listTickets().filter(
    (one) => one.kind === 'queued' && one.parent === parent && one.pid !== process.pid,
  );
}

/** Takes a ticket at the end of the account's queue, which also has the holder of each board. */
export async function enterQueue(
  serve: (socket: Socket) => void,
  boards: number = 1,
): Promise<OwnTicket> {
  const room = MAX_WAITERS + boards;
  for (;;) {
    const own = await createTicket({ kind: 'queued', serve });
    const queued = listTickets().filter(({ kind }) => kind !== 'joined');
    const ahead = queued.filter(({ arrival }) => arrival < own.arrival);
    if (ahead.length >= room && (await countLive(ahead)) >= room) {
      own.discard();
      throw new Failure(`the queue is full (${MAX_WAITERS} wait); try later`, STATUS_UNAVAILABLE);
    }
    // One who arrived in the same instant may have missed our ticket. Line up behind it.
    if ((await countLive(queued.filter(({ arrival }) => arrival > own.arrival))) === 0) return own;
    own.discard();
  }
}

/** Takes over the place that a lab's shell has kept for us, with no gap between the two tickets. */
export async function inheritPlace(
  arrival: string,
  serve: (socket: Socket) => void,
): Promise<OwnTicket> {
  const own = await createTicket({ kind: 'queued', arrival, serve });
  const kept = listTickets().find((one) => one.kind === 'lab' && one.arrival === arrival);
  if (kept) await callTicket(kept, { type: 'end', reason: 'the place is taken over' });
  return own;
}

async function takeLock(home: number, line: QueueLine, signal: AbortSignal): Promise<void> {
  while (!(await lockDescriptor(home, { waitSeconds: LOCK_GRACE_SECONDS, signal }))) {
    // A lab's waiter keeps its arrival at a board that opens or joins, so may precede the holder.
    const holder = (await surveySessions()).findLast((one) => one.isHolding && one.hasAnswered);
    const outsider = holder ? undefined : await outsideHolder();
    signal.throwIfAborted();
    if (!holder) {
      line.notePlace({ holder: outsider ?? unknownOwner(0), position: 1 });
      await lockDescriptor(home, { signal });
      return;
    }
    await line.follow(holder.ticket, () => ({ holder, position: 1 }), signal);
    await line.reachFront(signal);
  }
}

export function ownBoard(): BoardTerms {
  return { name: ownBoardName(), reservations: readReservations };
}

/** Waits for the account's own board. `lock` resolves to the descriptor that holds its lock. */
export function waitForLock(
  options: WaiterOptions,
  place: Pick<LineOptions, 'ticket' | 'followers'>,
): { line: QueueLine; lock: Promise<number> } {
  const waiter = new Waiter(options);
  let locked = -1;
  const line = waiter.enter({
    ...place,
    queue: ownQueue,
    board: ownBoard(),
    async tryBoard(line, signal) {
      const home = (locked = openSync(homeFolder(), 'r'));
      signal.addEventListener('abort', () => closeSync(home));
      await takeLock(home, line, signal);
    },
    onFault: (error) => waiter.fail(error),
  });
  return { line, lock: waiter.served.then(() => locked) };
}
