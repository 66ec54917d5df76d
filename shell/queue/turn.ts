// One shell's turn at the board, from its arrival to the release. Commands use it, and it answers
// the shells and the scheduler that call its socket.
import { EventEmitter } from 'node:events';
import { closeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { printable } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import { ownConnection } from '../account/connection.ts';
import { Presence } from '../account/presence.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';
import { JoinedCommands } from './join.ts';
import {
  type BoardReport,
  onMessage,
  sendMessage,
  type SessionInfo,
  type SessionRequest,
  type ShellUser,
} from './messages.ts';

/** What a command does once the board is ours. Resolves to the exit status. */
export type TurnWork = (turn: Turn) => Promise<number>;

export type TurnKind =
  /** It always waits its turn. */
  | 'console'
  /** It joins the console of its own connection, or else waits its turn. */
  | 'action'
  /** It joins that console or fails, and counts as the holder's activity only when it says so. */
  | 'holder';

interface TurnEvents {
  /** A message for the holder, not yet made printable. With no listener it goes to stderr. */
  notice: [text: string];
  /** Someone wants the console's output on this socket. With no listener they are turned away. */
  watch: [socket: Socket, user: string];
  /** The console that a command of the kind `holder` has joined has ended. */
  consoleEnded: [];
  /** Someone else is next now, or nobody is. */
  waiter: [user: string | undefined];
  /** This user wants the board of a holder who is past a limit. */
  insist: [user: string];
  /** An admin may have changed a reservation or a key. */
  review: [];
  activity: [];
}

export class Turn extends EventEmitter<TurnEvents> {
  /** Ends when the caller leaves, is kicked, or meets a limit. */
  readonly presence = new Presence();
  /** Set for a holder whose board is in a lab. */
  statusForLab?: () => SessionInfo['status'];
  /** Set in a lab's shell, once it has a board. */
  board?: string;
  private readonly joined = new JoinedCommands();
  /** Each scheduler that follows us, with the user whom it has named as next. */
  private readonly schedulers = new Map<Socket, string | undefined>();
  private readonly passedLimits = new Set<string>();
  private readonly deadlines = new Map<string, number>();
  private state: 'waiting' | 'holding' | 'winding down' = 'waiting';
  private startedAt?: Date;
  private activeAt = Date.now();
  /** A descriptor of the home folder. A joined command in another's turn has none. */
  private lock?: number;

  constructor(
    public caller: Caller,
    private readonly kind: TurnKind,
    readonly label?: string,
    readonly arrival: Date = new Date(),
  ) {
    super();
    this.joined.on('activity', () => this.noteActivity());
  }

  /** When the wait began, and later when the turn did. */
  get since(): Date {
    return this.startedAt ?? this.arrival;
  }

  get user(): ShellUser {
    const { name: user, from } = this.caller;
    return { pid: process.pid, user, from, since: this.since.toISOString(), label: this.label };
  }

  /** Our command runs within the turn of another shell. */
  get isJoined(): boolean {
    return this.lock === undefined;
  }

  get lastActivity(): number {
    return this.activeAt;
  }

  /** For idle_timeout: a running upload or reset is activity too. */
  get idleSince(): number {
    return this.joined.areBusy ? Date.now() : this.activeAt;
  }

  get nextUser(): string | undefined {
    return this.state === 'holding' ? [...this.schedulers.values()].find(Boolean) : undefined;
  }

  get isFollowed(): boolean {
    return this.schedulers.size > 0;
  }

  private get until(): string | undefined {
    const first = new Date(Math.min(...this.deadlines.values()));
    return Number.isNaN(first.getTime()) ? undefined : first.toISOString();
  }

  /** Keeps idle_timeout away. */
  noteActivity(): void {
    this.activeAt = Date.now();
    this.emit('activity');
  }

  /** The scheduler decides whether a waiter insists, since a lab may have another board for it. */
  noteOverdue(limit: string, isOverdue: boolean): void {
    if (isOverdue === this.passedLimits.has(limit)) return;
    if (isOverdue) this.passedLimits.add(limit);
    else this.passedLimits.delete(limit);
    this.reportHolding();
  }

  /** When this limit will let a waiter end the turn, or Infinity. */
  noteDeadline(limit: string, time: number): void {
    const before = this.until;
    this.deadlines.set(limit, time);
    if (this.until !== before) this.reportHolding();
  }

  notify(text: string): void {
    if (!this.emit('notice', text)) process.stderr.write(`${MESSAGE_PREFIX}${printable(text)}\n`);
  }

  report(report: BoardReport): void {
    for (const socket of this.schedulers.keys()) sendMessage(socket, report);
  }

  beginHolding(since: Date, lock?: number): void {
    this.state = 'holding';
    this.startedAt = since;
    this.lock = lock;
    this.noteActivity();
    const isConsole = this.kind === 'console';
    this.joined.beginTurn({ owner: this.user, lock, isConsole, signal: this.presence.signal });
    this.reportHolding();
  }

  /** A console calls this once the commands of its connection may run beside it. */
  admitJoins(): void {
    this.joined.admit();
  }

  /** A console calls this as it ends: nothing joins it any more, and waiters are no news. */
  windDown(): void {
    if (this.state === 'holding') this.state = 'winding down';
    this.joined.endTurn();
  }

  unlock(): void {
    this.windDown();
    if (this.lock !== undefined) closeSync(this.lock);
    this.lock = undefined;
  }

  readonly serve = (socket: Socket): void => {
    onMessage<SessionRequest>(socket, (request) => this.answer(socket, request));
  };

  answer(socket: Socket, request: SessionRequest): void {
    switch (request.type) {
      case 'follow':
        this.schedulers.set(socket, undefined);
        socket.once('close', () => this.schedulers.delete(socket));
        return this.reportHolding();
      case 'next':
        return this.noteNext(socket, request.user, request.insists);
      case 'join':
        return this.joined.answer(socket, request);
      case 'activity':
        return this.noteActivity();
      case 'end':
        return this.presence.end(request.reason, request.status);
      case 'sibling':
        return this.presence.watchOutput();
      case 'review':
        this.emit('review');
        break;
      case 'watch':
        if (!this.emit('watch', socket, request.user)) socket.end();
        break;
      case 'describe':
        void this.describe(request.connection, request.forLab).then((info) => {
          sendMessage(socket, info);
          socket.end();
        });
    }
  }

  private reportHolding(): void {
    if (this.state === 'waiting') return;
    const arrival = this.arrival.toISOString();
    const isOverdue = this.passedLimits.size > 0;
    this.report({ holding: { ...this.user, arrival, until: this.until, isOverdue } });
  }

  private noteNext(scheduler: Socket, user?: string, insists?: boolean): void {
    this.schedulers.set(scheduler, user);
    this.presence.checkParent();
    if (this.state !== 'holding') return;
    if (insists && user !== undefined) this.emit('insist', user);
    else this.emit('waiter', this.nextUser);
  }

  private async describe(connection: string, forLab?: boolean): Promise<SessionInfo> {
    const isWaiting = this.state === 'waiting' && this.board === undefined;
    return {
      hasLeft: isWaiting && !(await this.presence.isStillHere()),
      ...this.user,
      until: this.until,
      board: this.board,
      status: forLab ? this.statusForLab?.() : undefined,
      isAskersConsole: this.kind === 'console' && connection === ownConnection().id,
    };
  }
}
