// One waiter, as the scheduler knows it.
import type { Socket } from 'node:net';
import type { Caller } from '../../account/caller.ts';
import { type Member, namesOf } from '../../queue/access.ts';
import { ANSWER_MS, type Place, sendMessage, type Want } from '../../queue/messages.ts';
import type { WaiterState } from './schedule.ts';

/** News of a hand-over wakes every waiter and its sshd, so the far back hears it later. */
export const LAG_MS_PER_PLACE = 100;

export class KnownWaiter implements WaiterState {
  member: Member;
  readonly arrival: number;
  /** By performance.now(). */
  readonly knownSince = performance.now();
  isGathering = false;
  /** The board that it has been granted. It waits no longer then, unless it finds that taken. */
  granted?: string;
  /** Whether it has shown, for the plan at hand, that it is awake and still has its rights. */
  private confirmation: 'none' | 'asked' | 'given' | 'missed' = 'none';
  private patience?: NodeJS.Timeout;
  private told?: string;
  private due?: { place: Place; readonly at: number; readonly timer: NodeJS.Timeout };

  constructor(
    readonly socket: Socket,
    public want: Want,
    readonly board: string | undefined,
    private readonly onChange: () => void,
  ) {
    this.member = memberIn(want);
    this.arrival = Date.parse(want.since);
  }

  get isSilent(): boolean {
    return this.confirmation === 'missed';
  }

  get hasPlace(): boolean {
    return this.told !== undefined;
  }

  /** For a shell that looks at a board on its behalf. */
  get caller(): Caller {
    return { name: this.want.user, isAdmin: false, from: 'local' };
  }

  noteWant(want: Want): void {
    clearTimeout(this.patience);
    this.want = want;
    this.member = memberIn(want);
    this.confirmation = this.confirmation === 'asked' ? 'given' : 'none';
  }

  /** If it has not confirmed, it is asked to. */
  isConfirmed(): boolean {
    if (this.confirmation === 'none') this.askToConfirm();
    return this.confirmation === 'given';
  }

  /** Unless it still owes an answer. */
  askToConfirm(): void {
    if (this.confirmation === 'asked' || this.isSilent) return;
    this.confirmation = 'asked';
    sendMessage(this.socket, { type: 'confirm' });
    this.patience = setTimeout(() => {
      this.confirmation = 'missed';
      this.onChange();
    }, ANSWER_MS);
  }

  forgetConfirmation(): void {
    if (this.confirmation === 'given') this.confirmation = 'none';
  }

  grant(board: string): void {
    this.granted = board;
    this.dropDuePlace();
    this.forgetConfirmation();
    sendMessage(this.socket, { type: 'grant', board });
  }

  kickFrom(board: string): void {
    this.want = { ...this.want, kickedFrom: [...(this.want.kickedFrom ?? []), board] };
    sendMessage(this.socket, { type: 'kicked', board });
  }

  tellPlace(place: Place): void {
    const at = Date.now() + (place.position - 1) * LAG_MS_PER_PLACE;
    if (keyOf(place) === this.told) return this.dropDuePlace();
    if (!this.hasPlace || place.position === 1) return this.sendPlace(place);
    if (this.due && this.due.at <= at) {
      this.due.place = place;
      return;
    }
    this.dropDuePlace();
    const timer = setTimeout(() => this.due && this.sendPlace(this.due.place), at - Date.now());
    this.due = { place, at, timer };
  }

  private dropDuePlace(): void {
    clearTimeout(this.due?.timer);
    this.due = undefined;
  }

  private sendPlace(place: Place): void {
    this.dropDuePlace();
    // Places must not pile up for a waiter that does not read.
    if (this.socket.writableNeedDrain) return;
    this.told = keyOf(place);
    sendMessage(this.socket, { type: 'place', place });
  }
}

function memberIn({ user, from, isAdmin, groups }: Want): Member {
  return { name: user, from, isAdmin, groups, names: namesOf(user, groups) };
}

function keyOf({ holder, position, obstacle }: Place): string {
  return `${holder?.pid} ${position} ${obstacle}`;
}
