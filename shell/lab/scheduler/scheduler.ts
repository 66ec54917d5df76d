// The scheduler of a lab, or of a lone board. It calls every session, keeps what they say in memory,
// and after each event carries out what schedule.ts decides.
import type { Socket } from 'node:net';
import { startTimer } from '../../../process/deadline.ts';
import { boardsOf, ownBoardName, spareQueueOf } from '../../account/membership.ts';
import type { Shares } from '../../account/shares.ts';
import { HIDDEN_ADDRESS, isOwnOrAdmin } from '../../queue/access.ts';
import { SCHEDULER_SOCKET } from '../../queue/call-scheduler.ts';
import { NO_SETTINGS, readLabSettings } from '../../queue/lab-settings.ts';
import {
  ANSWER_MS,
  closingOf,
  firstMessage,
  JOB_MEMBER_LEFT,
  NO_QUEUES,
  onMessage,
  sendMessage,
} from '../../queue/messages.ts';
import type { Queues, SchedulerRequest, ShellUser, Want } from '../../queue/messages.ts';
import { createInQueue, removeQueueEntry } from '../../queue/queue-folder.ts';
import { callSession, listenIn, type Listener, listSessions } from '../../queue/sessions.ts';
import type { SessionEntry } from '../../queue/sessions.ts';
import { isRuledOut, suits } from '../filter.ts';
import { vetWant } from '../vet.ts';
import { WatchedBoard } from './board.ts';
import { type BoardQueue, expectWaits } from './estimate.ts';
import {
  jobOf,
  LATELY_MS,
  type Plan,
  reservationAgainst,
  schedule,
  type Seat,
} from './schedule.ts';
import { KnownWaiter, LAG_MS_PER_PLACE } from './waiter.ts';

/** Far more than a full queue has. It keeps a board's admin from using up our descriptors. */
const MAX_CALLS = 1024;

export class Scheduler {
  private readonly boards = new Map<string, WatchedBoard>();
  /** In the folders that the boards share. */
  private readonly listeners = new Map<string, Promise<Listener | undefined>>();
  /** Every waiter that we have called, by the path of its socket. It is known once it has answered. */
  private readonly called = new Map<string, KnownWaiter | undefined>();
  private settings: Shares = readLabSettings() ?? NO_SETTINGS;
  private startedAt?: number;
  private plan?: Plan<KnownWaiter>;
  /** Those who have asked for the queues get them from the next plan. */
  private askers: (() => void)[] = [];
  private lastSituation?: string;
  private isDecisionDue = false;
  private alarm?: NodeJS.Timeout;
  private telling?: NodeJS.Timeout;

  constructor(
    /** Undefined on a board's own account. */
    private readonly lab: string | undefined,
    private readonly onIdle: () => void,
  ) {}

  /** Calls every session, unless that has been done. */
  start(): void {
    if (this.startedAt !== undefined) return;
    this.startedAt = Date.now();
    this.lookAtLab();
    this.noteChange();
  }

  /** Answers a shell of our own account, or else of this board's. */
  async serve(socket: Socket, board?: WatchedBoard): Promise<void> {
    const request = await firstMessage<SchedulerRequest | null>(socket);
    if (!request) return;
    this.start();
    const about = this.lab === undefined ? this.boards.get(ownBoardName()) : board;
    if (!board) this.settings = request.settings ?? this.settings;
    if (about) this.lookAtBoard(about, request);
    else this.lookAtLab(request.isReview);
    const answer = (queues: Queues): void => {
      sendMessage(socket, queues);
      socket.end();
    };
    if (request.wantsQueues) this.askers.push(() => answer(this.queues(about?.name)));
    else answer(NO_QUEUES);
    this.noteChange();
  }

  /** Takes in the boards that have joined the lab, and drops those that have left. */
  private lookAtLab(isReview: boolean = false): void {
    const names = this.lab === undefined ? [ownBoardName()] : boardsOf(this.lab);
    for (const board of this.boards.values()) if (!names.includes(board.name)) this.drop(board);
    for (const name of names) {
      const known = this.boards.get(name);
      this.boards.delete(name);
      this.boards.set(name, known ?? this.add(name));
      if (!known || isReview) this.lookAtBoard(this.boardNamed(name), {});
    }
    if (this.lab !== undefined) this.callWaiters(listSessions());
    if (!isReview) return;
    for (const waiter of this.waiters()) waiter.askToConfirm();
    for (const board of this.boards.values()) board.askToReview();
  }

  async close(): Promise<void> {
    for (const listener of this.listeners.values()) (await listener)?.close();
  }

  private add(name: string): WatchedBoard {
    const board = new WatchedBoard(name, this.lab !== undefined, this.noteChange);
    if (this.lab !== undefined) this.listeners.set(name, this.listenAt(board));
    return board;
  }

  /** Without this socket, the board's own logins have a scheduler of their own. */
  private async listenAt(board: WatchedBoard): Promise<Listener | undefined> {
    // A dead one there would hide ours.
    removeQueueEntry(`${spareQueueOf(board.name)}/${SCHEDULER_SOCKET}`);
    const listener = await createInQueue(board.queue, (folder) =>
      listenIn(folder, SCHEDULER_SOCKET, (socket) => {
        void this.serve(socket, board);
      }),
    ).catch(() => undefined);
    // Some may have come while root made the folder.
    if (this.boards.get(board.name) === board) this.callWaiters(listSessions(board.queue), board);
    return listener;
  }

  private drop(board: WatchedBoard): void {
    board.stop();
    this.boards.delete(board.name);
    void this.listeners.get(board.name)?.then((listener) => listener?.close());
    for (const waiter of this.waiters()) if (waiter.board === board.name) waiter.socket.destroy();
  }

  private boardNamed(name: string): WatchedBoard {
    return this.boards.get(name) as WatchedBoard;
  }

  private waiters(): KnownWaiter[] {
    return [...this.called.values()].filter(
      (waiter): waiter is KnownWaiter => !!waiter && !waiter.granted && waiter.socket.writable,
    );
  }

  private lookAtBoard(board: WatchedBoard, { facts, isReview, kick }: SchedulerRequest): void {
    const sessions = listSessions(board.queue);
    board.noteFacts(facts);
    board.look(sessions);
    this.callWaiters(sessions, board);
    for (const waiter of isReview || kick ? this.waiters() : []) {
      if (isReview && waiter.board === board.name) waiter.askToConfirm();
      const isKicked = waiter.want.user === kick && !isRuledOut(board.name, waiter.want);
      if (isKicked && waiter.board === undefined) waiter.kickFrom(board.name);
    }
  }

  private callWaiters(sessions: readonly SessionEntry[], board?: WatchedBoard): void {
    for (const session of sessions) {
      const isNew = session.kind === 'waiter' && !this.called.has(session.path);
      if (isNew && (board?.calls ?? 0) < MAX_CALLS) void this.call(session, board);
    }
  }

  private async call(session: SessionEntry, at: WatchedBoard | undefined): Promise<void> {
    this.called.set(session.path, undefined);
    if (at) at.calls++;
    const socket = await callSession(session, { type: 'follow', isLab: this.lab !== undefined });
    if (socket) await this.listenTo(socket, session, at?.name);
    if (at) at.calls--;
    this.forget(session);
  }

  /** Resolves when the waiter has left. */
  private listenTo(socket: Socket, session: SessionEntry, board?: string): Promise<undefined> {
    onMessage<Want>(socket, (said) => {
      const want = board === undefined ? said : vetWant(said);
      const waiter = this.called.get(session.path);
      if (waiter?.granted) this.endGrant(waiter, true);
      if (waiter) waiter.noteWant(want);
      else this.called.set(session.path, new KnownWaiter(socket, want, board, this.noteChange));
      this.noteChange();
    });
    return closingOf(socket);
  }

  private forget({ path }: SessionEntry): void {
    const waiter = this.called.get(path);
    this.called.delete(path);
    const job = waiter && !waiter.granted && jobOf(waiter);
    const others = job ? this.waiters().filter((other) => jobOf(other) === job) : [];
    this.refuse(others, JOB_MEMBER_LEFT);
    if (waiter?.granted) this.endGrant(waiter, false);
    this.noteChange();
  }

  private endGrant(waiter: KnownWaiter, isTaken: boolean): void {
    this.boards.get(waiter.granted ?? '')?.endGrant(waiter.want.pid, isTaken);
    waiter.granted = undefined;
  }

  private refuse(waiters: readonly KnownWaiter[], reason: string, status?: number): void {
    for (const { socket } of waiters) {
      sendMessage(socket, { type: 'end', reason, status });
      socket.end();
    }
  }

  /** Events that come together get one decision. */
  private readonly noteChange = (): void => {
    if (this.isDecisionDue) return;
    this.isDecisionDue = true;
    setImmediate(() => {
      this.isDecisionDue = false;
      this.decide();
    });
  };

  private wakeAt(time: number): void {
    clearTimeout(this.alarm);
    this.alarm = startTimer(time - Date.now(), this.noteChange);
  }

  private decide(): void {
    const now = Date.now();
    const boards = [...this.boards.values()];
    // The first decision waits for every session's answer, so that nobody loses their place.
    const deadline = (this.startedAt ?? now) + ANSWER_MS;
    if (!this.plan && now < deadline) {
      const isUnheard = [...this.called.values()].includes(undefined);
      if (isUnheard || boards.some((board) => board.isLooking)) return this.wakeAt(deadline);
    }
    const waiters = this.waiters();
    const plan = (this.plan = schedule({
      now,
      waiters,
      settings: this.settings,
      boards: boards.map((board) => board.state),
      pastTurns: boards.flatMap((board) => board.turnsSince(now - LATELY_MS)),
    }));
    for (const answer of this.askers.splice(0)) answer();
    this.carryOut(plan, waiters);
    this.wakeAt(plan.validUntil);
    // The board's new holder gets a head start, but one who has just come must hear at once.
    const placeless = waiters.filter((waiter) => !waiter.hasPlace && !waiter.granted);
    if (placeless.length > 0) this.tellPlaces();
    else this.telling ??= setTimeout(() => this.tellPlaces(), LAG_MS_PER_PLACE);
    if (this.called.size === 0 && !boards.some((board) => board.isFollowingHolder)) this.onIdle();
  }

  private carryOut(plan: Plan<KnownWaiter>, waiters: readonly KnownWaiter[]): void {
    const seats = plan.grants.flat();
    for (const grant of plan.grants) this.grantIfReady(grant);
    for (const { waiter } of plan.kept) waiter.isGathering = true;
    this.confirmKeepers(plan, waiters);
    for (const board of this.boards.values()) {
      board.tellNext(plan.next.find((seat) => seat.board === board.name)?.waiter.want.user);
      if (!seats.some((seat) => seat.board === board.name)) board.forgetLock();
    }
    for (const { waiter, board } of plan.evictions) {
      if (waiter.isConfirmed()) this.boardNamed(board).evict(waiter.want.user);
    }
    for (const { waiters: refused, failure } of plan.refusals) {
      const isSure = refused.filter((waiter) => this.lookFurther(waiter, true)).length === 0;
      if (isSure) this.refuse(refused, failure.message, failure.status);
    }
    const seated = new Set([...seats, ...plan.evictions].map(({ waiter }) => waiter));
    for (const waiter of waiters.filter((one) => !seated.has(one))) {
      waiter.forgetConfirmation();
      if (!waiter.hasPlace) this.lookFurther(waiter, false);
    }
  }

  /** A job that has been stopped must not keep a board idle, so it is asked whenever the lab has changed. */
  private confirmKeepers({ kept }: Plan<KnownWaiter>, waiters: readonly KnownWaiter[]): void {
    const situation = [waiters.length, ...kept.map(({ board }) => board)].join(' ');
    if (situation === this.lastSituation) return;
    this.lastSituation = situation;
    const jobs = new Set(kept.map(({ waiter }) => jobOf(waiter)));
    for (const waiter of waiters) if (jobs.has(jobOf(waiter))) waiter.askToConfirm();
  }

  /** Every waiter must be awake and every lock free. Whatever is not known yet is asked, all at once. */
  private grantIfReady(seats: readonly Seat<KnownWaiter>[]): void {
    const checks = seats.flatMap(({ waiter, board }) => [
      waiter.isConfirmed(),
      this.boardNamed(board).isReadyFor(waiter.caller, waiter.board !== undefined),
    ]);
    if (checks.includes(false)) return;
    for (const { waiter, board } of seats) {
      this.boardNamed(board).grant(waiter.want);
      waiter.grant(board);
    }
  }

  /**
   * Asks the boards that seem not to suit, unless they have spoken since the waiter came. One in use
   * speaks after each turn, so it is asked only as a last hope. Returns whether any is being asked.
   */
  private lookFurther(waiter: KnownWaiter, isLastHope: boolean): boolean {
    const { want, member, knownSince, board: own } = waiter;
    const doubtful = [...this.boards.values()].filter(
      (board) =>
        own === undefined &&
        board.describedAt < knownSince &&
        (isLastHope || !board.holding) &&
        !isRuledOut(board.name, want) &&
        !suits(board.state, want, member),
    );
    for (const board of doubtful) board.describe(waiter.caller);
    return doubtful.length > 0;
  }

  /** Each waiter hears its best place, once it is clear who has that board. */
  private tellPlaces(): void {
    clearTimeout(this.telling);
    this.telling = undefined;
    const { plan } = this;
    if (!plan) return;
    const best = new Map<KnownWaiter, { board: WatchedBoard; position: number; rank: number }>();
    const obstacles = new Map<KnownWaiter, string>();
    const { queues, waits } = this.outlook();
    for (const { board: state, queue } of queues) {
      const board = this.boardNamed(state.name);
      const keeper = plan.kept.find((seat) => seat.board === board.name)?.waiter;
      queue.forEach(({ waiters, obstacle }, index) => {
        if (keeper && waiters.includes(keeper)) return;
        // A board that we may not take gives no place, unless there is no other.
        const rank = obstacle ? index + this.called.size : index;
        for (const waiter of waiters) {
          if (obstacle && !obstacles.has(waiter)) obstacles.set(waiter, obstacle);
          const isBetter = rank < (best.get(waiter)?.rank ?? Infinity);
          if (isBetter) best.set(waiter, { board, position: index + 1, rank });
        }
      });
    }
    const changing = new Set(plan.grants.flat().map(({ board }) => board));
    for (const [waiter, { board, position }] of best) {
      if (waiter.granted || board.isLooking || changing.has(board.name)) continue;
      const holder = this.holderShownTo(waiter, board);
      const obstacle = obstacles.get(waiter);
      waiter.tellPlace({ holder, position, obstacle, expectedWait: waits.get(waiter) });
    }
  }

  private outlook(): { queues: BoardQueue<KnownWaiter>[]; waits: Map<KnownWaiter, number> } {
    const boards = [...this.boards.values()];
    const queues = boards.map(({ name, state }) => ({
      board: state,
      queue: this.plan?.queueAt(name) ?? [],
    }));
    const past = boards.flatMap((board) => board.turnsSince(0));
    return { queues, waits: expectWaits(queues, past, Date.now()) };
  }

  /** A board that is kept for a job shows that job's user, who is still a waiter. */
  private holderShownTo({ member }: KnownWaiter, board: WatchedBoard): ShellUser | undefined {
    const { name, holding, state } = board;
    const holder = holding ?? this.plan?.kept.find((seat) => seat.board === name)?.waiter.want;
    if (!holder || reservationAgainst(member, state, Date.now())) return undefined;
    const { pid, user, since, from } = holder;
    const isShown = holding || isOwnOrAdmin(user, member);
    return { pid, user, since, from: isShown ? from : HIDDEN_ADDRESS };
  }

  /** A board hears only of its own queue. */
  private queues(only?: string): Queues {
    const isAsked = (name: string): boolean => (only ?? name) === name;
    const { queues, waits } = this.outlook();
    const indexes = new Map<KnownWaiter, number>();
    const indexOf = (waiter: KnownWaiter): number =>
      indexes.get(waiter) ?? indexes.set(waiter, indexes.size).size - 1;
    const boards: Record<string, number[]> = {};
    for (const { board, queue } of queues.filter((one) => isAsked(one.board.name))) {
      boards[board.name] = queue.map(({ waiters }) => indexOf(waiters[0] as KnownWaiter));
    }
    const ofLab = only === undefined ? (this.plan?.queueAt() ?? []) : [];
    const lab = ofLab.flatMap(({ waiters }) => waiters.map(indexOf));
    // A job's own ID is its user's secret.
    const jobs = [...new Set([...indexes.keys()].flatMap((waiter) => jobOf(waiter) ?? []))];
    const waiters = [...indexes.keys()].map((waiter) => {
      const { pid, user, since, from, label, tags } = waiter.want;
      const job = jobs.indexOf(jobOf(waiter) ?? '') + 1 || undefined;
      return { pid, user, since, from, label, tags, job, expectedWait: waits.get(waiter) };
    });
    const kept = this.plan?.kept.filter(({ board }) => isAsked(board)) ?? [];
    const keptFor = Object.fromEntries(kept.map(({ board, waiter }) => [board, waiter.want.user]));
    return { waiters, lab, boards, keptFor };
  }
}
