// A waiter's side of the queue. It tells the scheduler what it wants, and sleeps until it is granted
// a board. If the scheduler goes, it starts the next, which hears the same time of arrival.
import type { Socket } from 'node:net';
import { setBlocking } from '../../process/output.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { requireInstalled } from '../account/configured.ts';
import { ownConnection } from '../account/connection.ts';
import type { Presence } from '../account/presence.ts';
import { labOfThisBoard } from '../keys/lab-keys.ts';
import { STATUS_UNAVAILABLE } from '../protocol.ts';
import type { Member } from './access.ts';
import { askOwnScheduler, askScheduler, tellScheduler } from './call-scheduler.ts';
import * as messages from './messages.ts';
import type { Place, SchedulerRequest, SessionRequest, Want } from './messages.ts';
import { listenAs, type Listener, listSessions, tellSessions } from './sessions.ts';
import type { Turn } from './turn.ts';
import type { WaitReport } from './wait-report.ts';

const MAX_WAITERS = 500;
const PARENT_CHECK_MS = 5000;
/** For each place. The front starts a new scheduler, so that not all waiters try at once. */
const RESTART_MS = 100;
/** For each place. Nobody else may be left to notice that the scheduler is frozen. */
const SCHEDULER_CHECK_MS = 10_000;

export interface WaiterOptions {
  readonly wish: Pick<Want, 'tags' | 'skip' | 'job' | 'isInBatch' | 'isUnlimited'>;
  /** Resolves to the caller by the keys as they are now, or fails if they may wait no longer. */
  readonly confirm: () => Promise<Member>;
  /** What our account has to tell the scheduler. */
  readonly news: () => SchedulerRequest;
  readonly onPlace: (place: Place) => void;
}

/** Starts to watch, as cheaply as can be, for a waiting caller who leaves. */
export function watchCaller(presence: Presence, left: WaitReport['left']): void {
  // Node writes to a terminal synchronously, so one that stalls would freeze the whole process.
  for (const stream of [process.stdout, process.stderr]) setBlocking(stream, false);
  if (left) presence.leaveWhen(left);
  // A terminal's hang-up is a signal, so its waiter never has to wake.
  if (process.stdout.isTTY) presence.checkParent();
  else presence.checkParentEvery(PARENT_CHECK_MS);
}

export class Waiter {
  private listener?: Listener;
  /** The lab that our board was in when we began to listen. */
  private lab?: string;
  private scheduler?: { readonly socket: Socket; readonly isLab: boolean };
  /** Set while we wait. */
  private granting?: { resolve(board: string): void; reject(error: unknown): void };
  private restart?: NodeJS.Timeout;
  private schedulerCheck?: NodeJS.Timeout;
  private position?: number;
  private readonly kickedFrom: string[] = [];

  constructor(
    private readonly turn: Turn,
    private member: Member,
    private readonly options: WaiterOptions,
  ) {
    const { presence } = turn;
    void presence.ended.then(() => this.fail(presence.signal.reason));
  }

  /** The caller was told to wait, and has left. One who is kicked or refused has not given up. */
  get hasGivenUp(): boolean {
    const { hasLeft, signal } = this.turn.presence;
    const hasJobLeft = signal.aborted && causeOf(signal.reason) === messages.JOB_MEMBER_LEFT;
    return this.position !== undefined && (hasLeft || hasJobLeft);
  }

  /** Resolves to the board that is granted. Call it again if that turns out to be taken. */
  async wait(): Promise<string> {
    this.turn.presence.signal.throwIfAborted();
    if (!this.listener) await this.enter();
    this.turn.presence.signal.throwIfAborted();
    const granted = new Promise<string>((resolve, reject) => (this.granting = { resolve, reject }));
    this.sendWant();
    this.announce();
    this.watchScheduler();
    return granted.finally(() => {
      this.granting = undefined;
      clearInterval(this.schedulerCheck);
      // This is then also the true cause of a refusal.
      requireInstalled();
    });
  }

  /** The scheduler's connection stays, so that it hears at once if we die before the turn begins. */
  stopListening(): void {
    this.listener?.stopListening();
  }

  close(): void {
    this.listener?.close();
  }

  private readonly fail = (error: unknown): void => this.granting?.reject(error);

  private async enter(): Promise<void> {
    if (listSessions().filter(({ kind }) => kind === 'waiter').length >= MAX_WAITERS) {
      throw new Failure(`the queue is full (${MAX_WAITERS} wait); try later`, STATUS_UNAVAILABLE);
    }
    await this.listen();
  }

  private async listen(): Promise<void> {
    this.close();
    this.lab = labOfThisBoard();
    this.listener = await listenAs('waiter', (socket) =>
      messages.onMessage<SessionRequest>(socket, (request) => this.answer(socket, request)),
    );
  }

  /** Has the scheduler call us. A lab's sees only the folder that it shares with the board. */
  private announce(): void {
    if (!this.granting) return;
    const ask = this.listener?.isShared ? askScheduler : askOwnScheduler;
    // It may die between its answer and its call.
    ask(this.options.news()).then(() => this.announceIn(messages.ANSWER_MS), this.fail);
  }

  /** Unless a scheduler has called by then. */
  private announceIn(milliseconds: number): void {
    clearTimeout(this.restart);
    if (!this.scheduler) this.restart = setTimeout(() => this.announce(), milliseconds);
  }

  /** Each new place shows that it is awake, so the interval then starts anew. */
  private watchScheduler(): void {
    clearInterval(this.schedulerCheck);
    const interval = (this.position ?? 1) * SCHEDULER_CHECK_MS;
    this.schedulerCheck = setInterval(() => {
      void tellScheduler({});
    }, interval);
  }

  private sendWant(): void {
    if (!this.scheduler || !this.granting) return;
    const { isAdmin, groups } = this.member;
    const { kickedFrom } = this;
    const want: Want = { ...this.turn.user, ...this.options.wish, isAdmin, groups, kickedFrom };
    messages.sendMessage(this.scheduler.socket, want);
  }

  private answer(socket: Socket, request: SessionRequest): void {
    if (request.type === 'follow') this.follow(socket, request.isLab);
    else if (request.type === 'confirm') this.confirm().catch(this.fail);
    else if (request.type === 'place') this.notePlace(request.place);
    else if (request.type === 'grant') this.granting?.resolve(request.board);
    else if (request.type === 'kicked') this.kickedFrom.push(request.board);
    else this.turn.answer(socket, request);
  }

  /** A board's own scheduler gives way to its lab's. */
  private follow(socket: Socket, isLab: boolean): void {
    const staysWithLab = this.scheduler?.isLab && !isLab;
    (staysWithLab ? socket : this.scheduler?.socket)?.destroy();
    if (staysWithLab) return;
    clearTimeout(this.restart);
    this.scheduler = { socket, isLab };
    socket.once('close', () => {
      if (this.scheduler?.socket !== socket) return;
      this.scheduler = undefined;
      this.announceIn(Math.min(((this.position ?? 1) - 1) * RESTART_MS, messages.ANSWER_MS));
    });
    this.sendWant();
  }

  private async confirm(): Promise<void> {
    if (!(await this.turn.presence.isStillHere())) return;
    this.member = await this.options.confirm();
    if (!this.granting || this.lab === labOfThisBoard()) return this.sendWant();
    // The board has joined a lab or left one. Its old scheduler is hung up on, so we call the new.
    await this.listen();
  }

  private notePlace(place: Place): void {
    if (!this.granting) return;
    if (this.position === undefined) this.alertSiblings();
    this.position = place.position;
    this.watchScheduler();
    this.options.onPlace(place);
  }

  /** Waiters that share a connection cannot tell from its end that one of them has left. */
  private alertSiblings(): void {
    const siblings = listSessions().filter(
      ({ kind, pid, parent }) =>
        kind !== 'joined' && parent === ownConnection().parent && pid !== process.pid,
    );
    if (siblings.length > 0) this.turn.presence.watchOutput();
    void tellSessions(siblings, { type: 'sibling' });
  }
}
