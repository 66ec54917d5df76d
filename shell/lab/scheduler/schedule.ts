// Every decision about who gets which board. It is a pure function of the lab's state.
import { Failure } from '../../../text/failure.ts';
import { maxBoardsFor, overMaxBoards, type Shares } from '../../account/shares.ts';
import { type Reservation, STATUS_UNAVAILABLE } from '../../protocol.ts';
import type { Member } from '../../queue/access.ts';
import type { Want } from '../../queue/messages.ts';
import {
  describeBooking,
  describeReservation,
  nextChange,
  reservationInForce,
} from '../../queue/reservations.ts';
import { type Candidate, matchBoards, noBoardsFailure, suits } from '../filter.ts';

/** How long board time counts against its user. */
export const LATELY_MS = 3_600_000;
/** Stands for the length of a turn while none has ended yet. */
const GUESSED_TURN_MS = 60_000;
/** For all the sessions of a job to come. */
const MEETING_SECONDS = 120;

/** Times are as Date.now() gives them. */
export interface BoardTime {
  readonly user: string;
  /** When its wait began. */
  readonly arrival: number;
  readonly from: number;
  /** Infinity while it lasts. */
  readonly until: number;
}

export interface BoardState extends Candidate {
  /** Absent while the board is free. */
  readonly turn?: BoardTime;
  /** When a limit will let a waiter end that turn. */
  readonly deadline?: number;
  /** Its holder is past a limit, and if `ending`, has been told that a waiter insists. */
  readonly overdue?: 'overdue' | 'ending';
}

export interface WaiterState {
  readonly want: Want;
  readonly arrival: number;
  readonly member: Member;
  /** Set if it came by that board's own account, and not by the lab. */
  readonly board?: string;
  /** It does not answer, so it keeps its place but gets nothing. */
  readonly isSilent?: boolean;
  /** Its job has begun to keep free boards. */
  readonly isGathering?: boolean;
}

export interface LabState<Waiter extends WaiterState> {
  readonly now: number;
  readonly settings: Shares;
  readonly boards: readonly BoardState[];
  readonly waiters: readonly Waiter[];
  readonly pastTurns: readonly BoardTime[];
}

export interface Seat<Waiter> {
  readonly waiter: Waiter;
  readonly board: string;
}

export interface Plan<Waiter> {
  /** Each is one waiter's board, or all those of a job. */
  readonly grants: Seat<Waiter>[][];
  /** Free boards that stay idle for a job, until it has the others. */
  readonly kept: Seat<Waiter>[];
  /** Whom each held board goes to, as things stand. */
  readonly next: Seat<Waiter>[];
  /** Turns that are past a limit, and that end for these waiters. */
  readonly evictions: Seat<Waiter>[];
  readonly refusals: { readonly waiters: readonly Waiter[]; readonly failure: Failure }[];
  /** When the clock alone may change this plan. */
  readonly validUntil: number;
  /** The order of service at a board, or else of the lab's own waiters. It costs a sort. */
  queueAt(board?: string): { readonly waiters: readonly Waiter[]; readonly obstacle?: string }[];
}

/** The kinds of request, in the order in which they are served. Board time decides within a kind. */
const Precedence = {
  /** A job that takes named boards one by one may hold the very board that a gathering job needs. */
  unblocksJob: 0,
  /** These go by arrival alone, so two of them never wait for each other. */
  gathering: 1,
  ordinary: 2,
} as const;

/** One waiter, or all the sessions of a job on a lab. */
interface Request<Waiter extends WaiterState> {
  /** The earliest first. */
  readonly waiters: readonly [Waiter, ...Waiter[]];
  readonly user: string;
  readonly maxBoards: number;
  /** Those that it waits for. */
  boards: readonly BoardState[];
  /** What its user's earlier or half-served jobs need, which might never find room otherwise. */
  roomToLeave: number;
  /** Which of those are reserved for others, in words for its caller. */
  readonly reservedBoards: string;
  /** Why a job keeps no board: reservations leave it too few. */
  pause?: string;
  precedence: number;
  boardTime: number;
}

function groupIntoJobs<Waiter extends WaiterState>(
  waiters: readonly Waiter[],
): [Waiter, ...Waiter[]][] {
  const groups = new Map<Waiter | string, [Waiter, ...Waiter[]]>();
  for (const waiter of waiters.toSorted((one, other) => one.arrival - other.arrival)) {
    const key = jobOf(waiter) ?? waiter;
    const group = groups.get(key);
    if (group) group.push(waiter);
    else groups.set(key, [waiter]);
  }
  return [...groups.values()];
}

/** The same for all sessions of a job that waits on the lab. */
export function jobOf({ want, board }: WaiterState): string | undefined {
  return board === undefined && want.job ? `${want.job.id} ${want.user}` : undefined;
}

function isSuited(board: BoardState, { want, member, board: own }: WaiterState): boolean {
  // A board's own shell refuses a closed or forbidden board by itself.
  if (own !== undefined) return board.name === own;
  return suits(board, want, member);
}

class Scheduling<Waiter extends WaiterState> implements Plan<Waiter> {
  readonly grants: Plan<Waiter>['grants'] = [];
  readonly kept: Plan<Waiter>['kept'] = [];
  readonly next: Plan<Waiter>['next'] = [];
  readonly evictions: Plan<Waiter>['evictions'] = [];
  readonly refusals: Plan<Waiter>['refusals'] = [];
  validUntil: number;
  /** In order of arrival. */
  private readonly requests: Request<Waiter>[] = [];
  /** Jobs whose other sessions have yet to come. */
  private readonly meeting: Waiter[][] = [];
  private readonly reserved = new Map<BoardState, Reservation | undefined>();
  /** How many boards each user holds, with those that are granted now. */
  private readonly held = new Map<string, number>();

  constructor(private readonly state: LabState<Waiter>) {
    const { boards, waiters, now } = state;
    const reservations = boards.flatMap((board) => board.reservations ?? []);
    this.validUntil = nextChange(reservations, now);
    for (const board of boards) {
      this.reserved.set(board, reservationInForce(board.reservations, now));
      if (board.turn) add(this.held, board.turn.user, 1);
    }
    for (const group of groupIntoJobs(waiters)) this.admit(group);
    this.rank();
    const able = this.requests.filter(({ waiters }) => !waiters.some((one) => one.isSilent));
    const unserved = this.assign(able.sort(byRank));
    this.findNext(unserved);
    this.evict(unserved);
  }

  queueAt(name?: string): ReturnType<Plan<Waiter>['queueAt']> {
    const board = this.state.boards.find((one) => one.name === name);
    const waiting = this.requests.filter(({ boards, waiters }) =>
      board ? boards.includes(board) : waiters[0].board === undefined,
    );
    const guess = this.state.settings.isFair ? meanTurn(this.state.pastTurns) : 0;
    const ahead = new Map<string, number>();
    const entries = waiting.map((request) => {
      const { waiters, user, precedence } = request;
      const obstacle = this.obstacleAt(request, board);
      // The user's requests ahead will have had their turns by then.
      const turns = obstacle || precedence < Precedence.ordinary ? 0 : (ahead.get(user) ?? 0);
      if (!obstacle) add(ahead, user, waiters.length);
      return { waiters, obstacle, precedence, boardTime: request.boardTime + turns * guess };
    });
    return [
      ...entries.filter(({ obstacle }) => !obstacle).sort(byRank),
      ...entries.filter(({ obstacle }) => obstacle).sort(byRank),
      ...(board ? [] : this.meeting.map((waiters) => ({ waiters }))),
    ];
  }

  /** Refuses what can never be served. */
  private admit(waiters: [Waiter, ...Waiter[]]): void {
    const [{ want, member, board: own }] = waiters;
    const { boards, settings } = this.state;
    const refuse = (failure: Failure): void => {
      this.refusals.push({ waiters, failure });
    };
    const maxBoards = want.isUnlimited ? Infinity : maxBoardsFor(settings, want.groups);
    const size = want.job?.size ?? 1;
    const tooMany = overMaxBoards(size, maxBoards);
    if (tooMany) return refuse(tooMany);
    if (own === undefined && size > 1 && !this.hasMet(waiters, size, refuse)) return;
    const suited = boards.filter((board) => waiters.some((waiter) => isSuited(board, waiter)));
    if (seat(suited, waiters).length < waiters.length) {
      const filters = waiters.map((waiter) => waiter.want);
      return refuse(noBoardsFailure(boards, filters, member));
    }
    const rank = { roomToLeave: 0, precedence: Precedence.ordinary, boardTime: 0 };
    const request: Request<Waiter> = {
      waiters,
      user: want.user,
      maxBoards,
      boards: suited,
      reservedBoards: describeReserved(suited, member, this.state.now),
      ...rank,
    };
    if (waiters.length > 1) {
      const open = suited.filter((board) => !this.reservedAgainst(request, board));
      const isShort = seat(open, waiters).length < waiters.length;
      if (isShort) request.pause = request.reservedBoards;
    }
    this.requests.push(request);
  }

  private hasMet(waiters: Waiter[], size: number, refuse: (failure: Failure) => void): boolean {
    const jobs = waiters.map(({ want }) => want.job);
    const indexes = new Set(jobs.map((job) => job?.index));
    const deadline = Math.min(...waiters.map(({ arrival }) => arrival)) + MEETING_SECONDS * 1000;
    if (indexes.size < jobs.length || jobs.some((job) => job?.size !== size)) {
      refuse(new Failure("the job's sessions must have one SIZE, and each its own INDEX"));
    } else if (jobs.length === size) {
      return true;
    } else if (this.state.now >= deadline) {
      const count = `${jobs.length} of the job's ${size} sessions`;
      refuse(new Failure(`only ${count} came within ${MEETING_SECONDS} s`, STATUS_UNAVAILABLE));
    } else {
      this.meeting.push(waiters);
      this.validUntil = Math.min(this.validUntil, deadline);
    }
    return false;
  }

  /**
   * Turns that were asked for later do not count against a waiter. So its board time is zero once its
   * user's earlier turns are long over, and then nobody passes it any more.
   */
  private rank(): void {
    const { now, settings, boards, pastTurns } = this.state;
    const turns = settings.isFair ? [...pastTurns, ...boards.flatMap((one) => one.turn ?? [])] : [];
    turns.sort((one, other) => other.arrival - one.arrival);
    const isAnyGathering = this.requests.some(isGathering);
    const times = new Map<string, number>();
    const jobBoards = new Map<string, number>();
    for (const request of this.requests.filter(isAdding))
      add(jobBoards, request.user, needOf(request));
    for (const request of this.requests) {
      const { user, waiters, pause } = request;
      const [{ arrival }] = waiters;
      for (let turn; (turn = turns.at(-1)) && turn.arrival < arrival; turns.pop()) {
        const lately = Math.min(turn.until, now + 1) - Math.max(turn.from, now - LATELY_MS);
        add(times, turn.user, Math.max(0, lately));
      }
      if (isAdding(request) && isAnyGathering && this.held.has(user)) {
        request.precedence = Precedence.unblocksJob;
      } else if (isGathering(request)) {
        request.precedence = Precedence.gathering;
      } else {
        request.boardTime = times.get(user) ?? 0;
      }
      if (!isAdding(request)) request.roomToLeave = jobBoards.get(user) ?? 0;
      if (waiters.length > 1 && !pause) add(jobBoards, user, waiters.length);
    }
  }

  /** Gives out the free boards, and returns those who still wait. */
  private assign(inOrder: readonly Request<Waiter>[]): Request<Waiter>[] {
    let free = this.state.boards.filter(({ turn }) => !turn);
    const unserved = [];
    for (const request of inOrder) {
      const { waiters, user } = request;
      const seats = seat(this.openTo(request, free), waiters);
      const taken = free.filter(({ name }) => seats.some(({ board }) => board === name));
      free = free.filter((board) => !taken.includes(board));
      if (seats.length === waiters.length) {
        this.grants.push(seats);
        add(this.held, user, seats.length);
        request.boards = taken;
        continue;
      }
      unserved.push(request);
      if (taken.length === 0) continue;
      this.kept.push(...seats);
      // A board that adds nothing to those that the job keeps is left to others.
      const isOfUse = (board: BoardState): boolean =>
        taken.includes(board) || seat([...taken, board], waiters).length > taken.length;
      request.boards = request.boards.filter(isOfUse);
    }
    return unserved;
  }

  private findNext(unserved: readonly Request<Waiter>[]): void {
    for (const board of this.state.boards.filter(({ turn }) => turn)) {
      const request = unserved.find((one) => this.openTo(one, [board]).length > 0);
      if (request) this.next.push({ waiter: request.waiters[0], board: board.name });
    }
  }

  /** A waiter ends no more turns than it needs boards, so those that are ending count first. */
  private evict(unserved: readonly Request<Waiter>[]): void {
    const { boards } = this.state;
    const inState = (state: string): BoardState[] => boards.filter((one) => one.overdue === state);
    let overdue = [...inState('ending'), ...inState('overdue')];
    for (const request of unserved) {
      if (overdue.length === 0) return;
      const kept = request.boards.filter(({ name }) =>
        this.kept.some(({ board, waiter }) => board === name && request.waiters.includes(waiter)),
      );
      const { user, waiters } = request;
      const spared = waiters[0].want.isInBatch && user;
      const others = overdue.filter(({ turn }) => turn?.user !== spared);
      const seats = seat([...kept, ...this.openTo(request, others)], waiters);
      this.evictions.push(...seats.filter(({ board }) => !kept.some(({ name }) => name === board)));
      overdue = overdue.filter(({ name }) => !seats.some(({ board }) => board === name));
    }
  }

  private openTo(request: Request<Waiter>, boards: readonly BoardState[]): BoardState[] {
    return boards.filter((one) => request.boards.includes(one) && !this.obstacleAt(request, one));
  }

  private reservedAgainst(request: Request<Waiter>, board: BoardState): string | undefined {
    const { waiters, reservedBoards } = request;
    const reservation = this.reserved.get(board);
    if (!reservation || waiters[0].member.names.includes(reservation.owner)) return undefined;
    return reservedBoards;
  }

  /** Why it may not take the board now, even if that is free, in words for its caller. */
  private obstacleAt(request: Request<Waiter>, board?: BoardState): string | undefined {
    const { waiters, user, maxBoards, roomToLeave, pause } = request;
    const reason = (board && this.reservedAgainst(request, board)) ?? pause;
    if (reason || maxBoards === Infinity) return reason;
    if (this.grants.some(([first]) => first?.waiter === waiters[0])) return undefined;
    // A turn on this very board is over by the time the waiter gets it.
    const held = (this.held.get(user) ?? 0) - Number(board?.turn?.user === user);
    if (held + roomToLeave + needOf(request) <= maxBoards) return undefined;
    const boards = maxBoards === 1 ? 'one board' : `${maxBoards} boards`;
    return `you may hold ${boards} at a time (max_boards), and your other jobs come first`;
  }
}

/** The reservation that keeps this member from the board at that time. */
export function reservationAgainst(
  { names }: Member,
  board: BoardState,
  time: number,
): Reservation | undefined {
  const reservation = reservationInForce(board.reservations, time);
  return reservation && !names.includes(reservation.owner) ? reservation : undefined;
}

/** "rpi1, rpi2 are reserved for @exam until 2031-06-30_11:00:00" */
function describeReserved(boards: readonly BoardState[], member: Member, now: number): string {
  const groups = new Map<string, string[]>();
  for (const board of boards) {
    const reservation = reservationAgainst(member, board, now);
    const what = reservation && describeReservation(reservation);
    if (what) groups.set(what, [...(groups.get(what) ?? []), board.name]);
  }
  return Array.from(groups, ([what, names]) => describeBooking(names, what)).join('; ');
}

/** Its job takes named boards one by one, and holds some already. */
function isAdding({ waiters: [{ board, want }] }: Request<WaiterState>): boolean {
  return board !== undefined && (want.job?.index ?? 0) > 0;
}

/** Such a job gets no board unless the rest would fit too, or two of one user could block each other. */
function needOf({ waiters }: Request<WaiterState>): number {
  const [{ board, want }] = waiters;
  return board !== undefined && want.job ? want.job.size - want.job.index : waiters.length;
}

function add(sums: Map<string, number>, user: string, amount: number): void {
  sums.set(user, (sums.get(user) ?? 0) + amount);
}

function isGathering({ waiters, pause }: Request<WaiterState>): boolean {
  return !pause && waiters.some((waiter) => waiter.isGathering);
}

type Rank = Pick<Request<WaiterState>, 'precedence' | 'boardTime'>;

/** The sort is stable, so equals stay in order of arrival. */
function byRank(one: Rank, other: Rank): number {
  return one.precedence - other.precedence || one.boardTime - other.boardTime;
}

/** As many of the waiters as can each have one of these boards. */
function seat<Waiter extends WaiterState>(
  boards: readonly BoardState[],
  waiters: readonly Waiter[],
): Seat<Waiter>[] {
  const given = matchBoards(boards, waiters, isSuited);
  return waiters.flatMap((waiter, index) => {
    const board = given[index];
    return board ? { waiter, board: board.name } : [];
  });
}

export function meanTurn(turns: readonly BoardTime[]): number {
  const total = turns.reduce((sum, { from, until }) => sum + until - from, 0);
  return total > 0 ? total / turns.length : GUESSED_TURN_MS;
}

export function schedule<Waiter extends WaiterState>(state: LabState<Waiter>): Plan<Waiter> {
  return new Scheduling(state);
}
