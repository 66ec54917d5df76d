// The same-connection rule: reset, on, off and uploads join the console of their own SSH connection
// instead of queueing. So does a shell that a configured command starts.
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { spawn } from '../../process/spawn.ts';
import { Failure } from '../../text/failure.ts';
import { enclosingTurn, ownConnection, ownTurn } from '../account/connection.ts';
import type { Presence } from '../account/presence.ts';
import { CONSOLE_ENDED } from '../protocol.ts';
import { firstMessage, type JoinRequest, sendMessage, type ShellUser } from './messages.ts';
import { callSession, listenAs, type Listener, listSessions } from './sessions.ts';

export interface JoinOptions {
  readonly presence: Presence;
  /** Without it, only the turn of the shell that has started us is joined. */
  readonly mayJoinConsole: boolean;
  readonly isPassive: boolean;
  readonly serve: (socket: Socket) => void;
}

export interface JoinedTurn {
  readonly listener: Listener;
  readonly since: Date;
  /** To the holder. */
  readonly socket: Socket;
}

/** Resolves to undefined if there is no turn to join. */
export async function joinTurn(options: JoinOptions): Promise<JoinedTurn | undefined> {
  const { presence, isPassive, serve, mayJoinConsole } = options;
  if (!mayJoinConsole && enclosingTurn === undefined) return undefined;
  const hosts = listSessions().filter(
    ({ kind, pid, parent }) =>
      enclosingTurn?.startsWith(`${pid}-`) ||
      (mayJoinConsole && kind === 'holder' && parent === ownConnection().parent),
  );
  const connection = mayJoinConsole ? ownConnection().id : '';
  const request = { type: 'join', connection, turn: enclosingTurn, isPassive } as const;
  for (const host of hosts) {
    // Our socket comes first, so that the scheduler finds it however soon the console ends.
    const listener = await listenAs('joined', serve);
    const socket = await callSession(host, request);
    const holder =
      socket && (await Promise.race([firstMessage<ShellUser | null>(socket), presence.ended]));
    if (socket && holder) return { listener, socket, since: new Date(holder.since) };
    socket?.destroy();
    listener.close();
    presence.signal.throwIfAborted();
    if (socket && holder !== null) throw new Failure(CONSOLE_ENDED);
  }
  return undefined;
}

interface JoinedTo {
  readonly owner: ShellUser;
  readonly signal: AbortSignal;
  readonly isConsole: boolean;
  /** A shell that is itself a joined command has none. */
  readonly lock?: number;
}

/** The holder's side: the commands that run within its turn. */
export class JoinedCommands extends EventEmitter<{ activity: [] }> {
  /** Set for the length of the turn. */
  private host?: JoinedTo;
  private isAdmitting = false;
  private readonly early = new Map<Socket, JoinRequest>();
  private readonly passive = new Set<Socket>();
  private running = 0;

  get areBusy(): boolean {
    return this.running > 0;
  }

  beginTurn(host: JoinedTo): void {
    this.host = host;
  }

  /** Commands that ask before this, as during power-on, wait for it. */
  admit(): void {
    this.isAdmitting = true;
    for (const [socket, request] of this.early) this.answer(socket, request);
    this.early.clear();
  }

  endTurn(): void {
    this.host = undefined;
    for (const socket of [...this.passive, ...this.early.keys()]) socket.end();
    this.early.clear();
  }

  answer(socket: Socket, request: JoinRequest): void {
    const { host } = this;
    // The holder is waiting for a nested command, which therefore must not wait for the holder.
    const isNested = request.turn === ownTurn;
    const isSibling = host?.isConsole && request.connection === ownConnection().id;
    if (!host || !(isNested || isSibling)) sendMessage(socket, null);
    else if (isNested) this.grant(socket, request, host);
    else if (host.signal.aborted) socket.end();
    else if (this.isAdmitting) this.grant(socket, request, host);
    else this.early.set(socket, request);
  }

  private grant(socket: Socket, { isPassive }: JoinRequest, { owner, lock }: JoinedTo): void {
    if (socket.destroyed) return;
    sendMessage(socket, owner);
    if (isPassive) {
      this.passive.add(socket.once('close', () => this.passive.delete(socket)));
      return;
    }
    this.running++;
    this.emit('activity');
    socket.once('close', () => {
      this.running--;
      this.emit('activity');
    });
    if (lock === undefined) return;
    // If we go first, this cat keeps the lock until the joined command's end of the socket closes.
    spawn('cat', { stdio: [socket, 'ignore', 'ignore', lock], detached: true })
      .on('error', () => {})
      .on('exit', () => socket.destroy());
  }
}
