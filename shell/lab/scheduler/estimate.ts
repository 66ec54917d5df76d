// Guesses how long each waiter will wait, by playing the queues through with turns like the past ones.
import type { BoardState, BoardTime, Plan, WaiterState } from './schedule.ts';
import { meanTurn, reservationAgainst } from './schedule.ts';

/** Fewer say too little. */
const MIN_PAST_TURNS = 3;
/** Past turns say nothing of one that has outlasted them all by more than this. */
const OVERRUN_MS = 60_000;

export interface BoardQueue<Waiter> {
  readonly board: BoardState;
  readonly queue: ReturnType<Plan<Waiter>['queueAt']>;
}

/** A turn that has lasted long is one of the long ones, so only those count. Infinity if unknown. */
function expectedEnd(
  { turn, deadline }: BoardState,
  past: readonly BoardTime[],
  now: number,
): number {
  if (!turn) return now;
  const longerThan = (ms: number): BoardTime[] =>
    past.filter(({ from, until }) => until - from > ms);
  const elapsed = now - turn.from;
  const longer = longerThan(elapsed);
  const isFamiliar = longerThan(elapsed - OVERRUN_MS).length > 0;
  const end = longer.length > 0 ? turn.from + meanTurn(longer) : isFamiliar ? now : Infinity;
  return Math.max(now, Math.min(end, deadline ?? Infinity));
}

/** In seconds. It lacks those of whom nothing can be said, such as one whom max_boards holds back. */
export function expectWaits<Waiter extends WaiterState>(
  queues: readonly BoardQueue<Waiter>[],
  past: readonly BoardTime[],
  now: number,
): Map<Waiter, number> {
  const waits = new Map<Waiter, number>();
  if (past.length < MIN_PAST_TURNS) return waits;
  type Slot = { readonly board: BoardState; freeAt: number };
  const requests = new Map<readonly Waiter[], { place: number; readonly slots: Slot[] }>();
  for (const { board, queue } of queues.filter((one) => one.queue.length > 0)) {
    const slot = { board, freeAt: expectedEnd(board, past, now) };
    for (const [place, { waiters, obstacle }] of queue.entries()) {
      if (obstacle) continue;
      const request = requests.get(waiters) ?? { place, slots: [] };
      // The longest queue that it stands in has most of those who come before it.
      request.place = Math.max(request.place, place);
      request.slots.push(slot);
      requests.set(waiters, request);
    }
  }
  const turnMs = meanTurn(past);
  const inOrder = [...requests].sort(([, one], [, other]) => one.place - other.place);
  for (const [waiters, { slots }] of inOrder) {
    const { member } = waiters[0] as Waiter;
    const taken = slots
      .filter(
        ({ board, freeAt }) => freeAt < Infinity && !reservationAgainst(member, board, freeAt),
      )
      .sort((one, other) => one.freeAt - other.freeAt)
      .slice(0, waiters.length);
    const start = taken[waiters.length - 1]?.freeAt;
    if (start === undefined) continue;
    for (const slot of taken) slot.freeAt = start + turnMs;
    for (const waiter of waiters) waits.set(waiter, Math.round((start - now) / 1000));
  }
  return waits;
}
