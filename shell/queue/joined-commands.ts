// The holder's side of the same-connection rule: the commands that run within its turn.
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { spawn } from '../../process/spawn.ts';
import { ownConnection, ownTurn } from '../account/connection.ts';
import { type JoinRequest, type TicketOwner, sendMessage } from './messages.ts';

export interface JoinedTo {
  readonly owner: TicketOwner;
  readonly signal: AbortSignal;
  readonly isConsole: boolean;
  /** A shell that is itself a joined command has none. */
  readonly lock?: number;
}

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
