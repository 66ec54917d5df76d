// The waiters that follow one ticket: as a rule, just the one right behind it.
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { type FollowRequest, type Hint, type Place, sendMessage } from './messages.ts';

/** How late a waiter far back may hear that it has moved up. */
export const LAG_MS_PER_PLACE = 100;
/** Up to this place, news is never held back. */
const NEAR_FRONT = 10;

interface FollowerEvents {
  /** One has come or gone. */
  change: [];
  /** This user wants the board of a holder who is past a limit. */
  insist: [user: string, isOwner: boolean];
}

export class Followers extends EventEmitter<FollowerEvents> {
  private readonly requests = new Map<Socket, FollowRequest>();
  private place?: Place;
  private heldBack?: NodeJS.Timeout;

  get nextUser(): string | undefined {
    return [...this.requests.values()].find(({ isPassing }) => !isPassing)?.user;
  }

  get includeLab(): boolean {
    return [...this.requests.values()].some(({ isLab }) => isLab);
  }

  add(socket: Socket, request: FollowRequest): void {
    if (this.requests.has(socket)) return;
    this.requests.set(socket, request);
    socket.once('close', () => {
      this.requests.delete(socket);
      this.emit('change');
    });
    if (this.place) sendMessage(socket, this.place);
    this.emit('change');
  }

  /** Tells them their place. Anyone who comes later hears it at once. */
  tell(place: Place, delayMs: number = 0): void {
    this.place = place;
    if (delayMs > 0) setTimeout(() => this.sendPlace(), delayMs);
    else this.sendPlace();
  }

  /**
   * The same for a lab's waiter. One who leaves moves up all behind at every board, which on a full
   * lab is 25,000 messages. So that news is held back, and sent as one with what comes meanwhile.
   * Each time it is held back its lag doubles, so only a few waiters on its way do that.
   */
  relay(place: Place, lagMs: number = 0): void {
    const isNewHolder = place.holder.pid !== this.place?.holder.pid;
    const allowedMs = place.position * LAG_MS_PER_PLACE;
    this.place = place;
    if (isNewHolder || place.position <= NEAR_FRONT || lagMs >= allowedMs / 2)
      this.sendPlace(lagMs);
    else this.heldBack ??= setTimeout(() => this.sendPlace(allowedMs), allowedMs - lagMs);
  }

  hint(hint: Hint['hint']): void {
    for (const [socket, { user, takesHints }] of this.requests) {
      if (takesHints) sendMessage(socket, { hint });
      else if (hint === 'overdue') this.emit('insist', user, false);
    }
  }

  noteInsisting(socket: Socket, isOwner: boolean): void {
    const request = this.requests.get(socket);
    if (request) this.emit('insist', request.user, isOwner);
  }

  /** Our ticket has moved, so they must find the one that is ahead of them now. */
  dismiss(): void {
    this.place = undefined;
    for (const socket of this.requests.keys()) socket.destroy();
  }

  private sendPlace(lagMs?: number): void {
    clearTimeout(this.heldBack);
    this.heldBack = undefined;
    for (const socket of this.requests.keys()) {
      // Places must not pile up for a follower that does not read.
      if (this.place && !socket.writableNeedDrain) sendMessage(socket, { ...this.place, lagMs });
    }
  }
}
