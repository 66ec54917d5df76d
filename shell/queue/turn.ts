// One shell's turn at the board, from its place in the queue to the release. Commands use it, and
// it answers the other shells that call its ticket.
import { EventEmitter } from 'node:events';
import { closeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { printable } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import { ownConnection } from '../account/connection.ts';
import { Presence } from '../account/presence.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';
import { Followers } from './followers.ts';
import { JoinedCommands } from './joined-commands.ts';
import type { QueueLine } from './line.ts';
import {
  type DescribeRequest,
  type TicketOwner,
  onMessage,
  sendMessage,
  type TicketRequest,
  type SessionInfo,
} from './messages.ts';
import { siblingTickets } from './queue.ts';

/** News of a hand-over wakes every waiter and its sshd, so the new holder gets a head start. */
const NEWS_DELAY_MS = 100;

/** What a command does once the target is ours. Resolves to the exit status. */
export type TargetWork = (turn: Turn) => Promise<number>;

export type TargetKind =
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
  /** The waiter right behind has come or gone. */
  waiter: [user: string | undefined];
  activity: [];
}

export class Turn extends EventEmitter<TurnEvents> {
  /** Ends when the caller leaves, is kicked, or meets a limit. */
  readonly presence = new Presence();
  readonly followers = new Followers();
  /** Called when another shell asks us to look at the queue again. */
  onReview?: () => unknown;
  /** Set once we wait in a board's own queue. */
  line?: QueueLine;
  /** Set for a holder whose board is in a lab. */
  statusForLab?: () => SessionInfo['status'];
  /** On a lab's own ticket: the tags that were asked for, and the board once it is chosen. */
  labChoice?: Pick<SessionInfo, 'tags' | 'board'>;
  private readonly joined = new JoinedCommands();
  private state: 'waiting' | 'holding' | 'winding down' = 'waiting';
  private activeAt = Date.now();
  /** A descriptor of the home folder. A joined command in another's turn has none. */
  private lock?: number;

  /** `startedAt` is when the wait began, and later when the turn did. */
  constructor(
    public caller: Caller,
    private readonly kind: TargetKind,
    private startedAt: Date = new Date(),
  ) {
    super();
    this.joined.on('activity', () => this.noteActivity());
    this.followers.on('change', () => {
      this.presence.checkParent();
      if (this.state === 'holding') this.emit('waiter', this.followers.nextUser);
    });
  }

  get since(): Date {
    return this.startedAt;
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
    return this.state === 'holding' ? this.followers.nextUser : undefined;
  }

  /** Keeps idle_timeout away. */
  noteActivity(): void {
    this.activeAt = Date.now();
    this.emit('activity');
  }

  notify(text: string): void {
    if (!this.emit('notice', text)) process.stderr.write(`${MESSAGE_PREFIX}${printable(text)}\n`);
  }

  beginHolding(since: Date, lock?: number): void {
    this.state = 'holding';
    this.startedAt = since;
    this.lock = lock;
    this.noteActivity();
    const { owner } = this;
    const isConsole = this.kind === 'console';
    this.joined.beginTurn({ owner, lock, isConsole, signal: this.presence.signal });
    this.followers.tell({ holder: owner, position: 1 }, NEWS_DELAY_MS);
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

  /** Answers another shell that has connected to our ticket. */
  readonly serve = (socket: Socket): void => {
    onMessage<TicketRequest>(socket, (request) => {
      switch (request.type) {
        case 'follow':
          return this.followers.add(socket, request);
        case 'insist':
          return this.followers.noteInsisting(socket, request.isOwner === true);
        case 'reconsider':
          return this.line?.reconsider();
        case 'advance':
          this.line?.advance(request);
          socket.end();
          break;
        case 'join':
          return this.joined.answer(socket, request);
        case 'activity':
          return this.noteActivity();
        case 'end':
          return this.presence.end(request.reason, request.status);
        case 'describe':
          void this.describe(socket, request);
          break;
        case 'watch':
          if (!this.emit('watch', socket, request.user)) socket.end();
          break;
        case 'review':
          if (siblingTickets().length > 0) this.presence.watchOutput();
          void Promise.resolve(this.onReview?.()).then(() => socket.end());
      }
    });
  };

  private get owner(): TicketOwner {
    const { name: user, from } = this.caller;
    return { pid: process.pid, user, from, since: this.startedAt.toISOString() };
  }

  /** As a board's `status` shows a waiter. */
  asWaiter(): SessionInfo {
    const [{ isAdmin }, hasLeft] = [this.caller, this.presence.signal.aborted];
    return { ...this.owner, isAdmin, isHolding: false, hasLeft };
  }

  private async describe(socket: Socket, request: DescribeRequest): Promise<void> {
    const isHolding = (): boolean =>
      this.state !== 'waiting' || this.labChoice?.board !== undefined;
    if (!isHolding() && !request.isQuick) await this.presence.isStillHere();
    const status = request.forLab ? this.statusForLab?.() : undefined;
    sendMessage(socket, {
      ...this.asWaiter(),
      ...(isHolding() && { isHolding: true, hasLeft: false }),
      ...this.labChoice,
      status,
      isAskersConsole: this.kind === 'console' && request.connection === ownConnection().id,
    });
    socket.end();
  }
}
