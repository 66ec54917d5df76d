// The rule for who is next. It is pure, so every shell that sees the same waiters gives the same answer.

/** How long board time counts against its user. */
export const LATELY_MS = 3_600_000;
/** Stands for the length of a turn while none has ended yet. */
const GUESSED_TURN_MS = 60_000;

export type WaiterState =
  | 'waiting'
  /** Its job needs several boards, and has begun to keep free ones. */
  | 'gathering'
  /** Its job needs several boards, and reservations leave too few. */
  | 'paused'
  /** Its job takes boards one after another, and has one already. */
  | 'adding'
  /** Nothing is known of it but its arrival, as with a shell of an earlier release. */
  | 'unknown';

export interface Contender {
  /** Nanoseconds since the server's boot, padded so that they sort as text. */
  readonly arrival: string;
  /** The user, and then each of their groups. */
  readonly names: readonly string[];
  readonly state: WaiterState;
  /** How many it needs. */
  readonly boards: number;
  readonly maxBoards: number;
}

/** A turn that is under way, or has ended lately. */
export interface BoardTime {
  readonly user: string;
  readonly arrival: string;
  readonly board: string;
  /** More than one only while a job's boards are being given out. */
  readonly boards: number;
  readonly from: number;
  /** Infinity while it lasts. */
  readonly until: number;
}

/** What all boards of a lab have in common. */
export interface Standing {
  readonly now: number;
  readonly isFair: boolean;
  readonly held: readonly BoardTime[];
  readonly ended: readonly BoardTime[];
  /** Those who wait for several boards at once. */
  readonly jobs: readonly Contender[];
}

export interface Offer {
  readonly board: string;
  /** The user or group whose reservation is in force. */
  readonly reservedFor?: string;
}

export type Obstacle = 'reserved' | 'paused' | 'max_boards';

function byArrival(one: Contender | BoardTime, other: Contender | BoardTime): number {
  return one.arrival < other.arrival ? -1 : Number(one.arrival > other.arrival);
}

function heldBy(user: string | undefined, { held }: Standing): BoardTime[] {
  return held.filter((turn) => turn.user === user);
}

/** Why the waiter may not take the board now, even if it is free. */
export function obstacleOf(
  { arrival, names, state, boards, maxBoards }: Contender,
  { board, reservedFor }: Offer,
  standing: Standing,
): Obstacle | undefined {
  if (reservedFor !== undefined && !names.includes(reservedFor)) return 'reserved';
  if (state === 'paused') return 'paused';
  if (maxBoards === Infinity) return undefined;
  // A turn on this very board is over by the time the waiter gets it.
  const held = heldBy(names[0], standing).filter((turn) => turn.board !== board);
  // Room is left for the user's earlier job that needs several boards, or it might never find any.
  const earlier = standing.jobs.filter(
    (job) => job.names[0] === names[0] && job.arrival < arrival && job.state !== 'paused',
  );
  const taken = [...held, ...(state === 'adding' ? [] : earlier)];
  return taken.reduce((sum, one) => sum + one.boards, boards) > maxBoards
    ? 'max_boards'
    : undefined;
}

function meanTurn({ ended }: Standing): number {
  const total = ended.reduce((sum, { from, until }) => sum + until - from, 0);
  return total > 0 ? total / ended.length : GUESSED_TURN_MS;
}

/**
 * Returns what gives each waiter's board time. Call that in order of arrival, since it adds a guess
 * for the user's jobs ahead. Turns that were asked for later do not count against a waiter. So its
 * time is zero once its user's earlier turns are long over, and then nobody passes it any more.
 */
function boardTimes(standing: Standing): (waiter: Contender) => number {
  const { now } = standing;
  const guess = meanTurn(standing);
  const latestFirst = [...standing.ended, ...standing.held].sort((one, other) =>
    byArrival(other, one),
  );
  const times = new Map<string | undefined, number>();
  const add = (user: string | undefined, time: number): unknown =>
    times.set(user, (times.get(user) ?? 0) + time);
  return ({ names, arrival, boards }) => {
    for (let turn; (turn = latestFirst.at(-1)) && turn.arrival < arrival; latestFirst.pop()) {
      const lately = Math.min(turn.until, now + 1) - Math.max(turn.from, now - LATELY_MS);
      add(turn.user, Math.max(0, lately) * turn.boards);
    }
    const time = times.get(names[0]) ?? 0;
    add(names[0], guess * boards);
    return time;
  };
}

/** The kinds of waiter, in the order in which they are served. Board time decides within a kind. */
const Precedence = {
  /** It may hold the very board that a gathering job waits for. */
  unblocksJob: 0,
  /** All boards rank these alike, by arrival, so two of them never wait for each other. */
  gathering: 1,
  ordinary: 2,
  olderShell: 3,
} as const;

/** A board's waiters, the next one first. Those with an obstacle come last, and must not take it. */
export function servingOrder<Waiting extends Contender>(
  waiters: readonly Waiting[],
  offer: Offer,
  standing: Standing,
): Waiting[] {
  const timeOf = standing.isFair ? boardTimes(standing) : () => 0;
  const isAnyGathering = waiters.some(({ state }) => state === 'gathering');
  const precedenceOf = ({ state, names: [user] }: Waiting): number => {
    if (state === 'unknown') return Precedence.olderShell;
    if (state === 'gathering') return Precedence.gathering;
    const unblocksJob = isAnyGathering && state === 'adding' && heldBy(user, standing).length > 0;
    return unblocksJob ? Precedence.unblocksJob : Precedence.ordinary;
  };
  const able = [];
  const unable = [];
  let olderShells = 0;
  for (const waiter of waiters.toSorted(byArrival)) {
    if (waiter.state !== 'unknown' && obstacleOf(waiter, offer, standing)) {
      unable.push(waiter);
      continue;
    }
    const precedence = precedenceOf(waiter);
    // An older shell goes by arrival alone, so nobody who came later may pass it.
    const olderAhead = precedence === Precedence.unblocksJob ? 0 : olderShells;
    const time = precedence === Precedence.ordinary ? timeOf(waiter) : 0;
    able.push({ waiter, olderAhead, precedence, time });
    if (precedence === Precedence.olderShell) olderShells++;
  }
  able.sort(
    (one, other) =>
      one.olderAhead - other.olderAhead ||
      one.precedence - other.precedence ||
      one.time - other.time,
  );
  return [...able.map(({ waiter }) => waiter), ...unable];
}
