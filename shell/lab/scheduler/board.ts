// One board, as the scheduler knows it. It follows the board's holder, and where it sees none, a
// probe finds out whether the lock is free. All that they report may be made up by the board's admin.
import { accessSync, constants } from 'node:fs';
import type { Writable } from 'node:stream';
import { causeOf } from '../../../text/failure.ts';
import type { Caller } from '../../account/caller.ts';
import { statePath } from '../../account/home.ts';
import { sharedFolderOf } from '../../account/membership.ts';
import { unknownUser } from '../../queue/board-lock.ts';
import { ANSWER_MS, closingOf, onMessage, sendMessage } from '../../queue/messages.ts';
import type { BoardFacts, Holding, ShellUser } from '../../queue/messages.ts';
import { reservationFacts } from '../../queue/published.ts';
import { ownQueue, type Queue, readEndOf, sharedQueueOf } from '../../queue/queue-folder.ts';
import { callSession, holdersAmong, listSessions } from '../../queue/sessions.ts';
import type { SessionEntry } from '../../queue/sessions.ts';
import { describeBoard, type Probe, probeBoard, probeOwnBoard, readPublished } from '../probe.ts';
import { fieldsOf, parseJson, vetFacts, vetHolding, vetWord } from '../vet.ts';
import type { BoardState, BoardTime } from './schedule.ts';

/** For a shell to take the board that it was granted, or to leave the one that it was evicted from. */
const HAND_OVER_MS = 10_000;
/** These keep the sums short, however short the turns are. */
const MAX_PAST_TURNS = 60;
const HISTORY_BYTES = 1 << 15;

/** Whoever tells us of the board: its holder, or a probe. */
interface Informant {
  readonly isProbe: boolean;
  input?: Writable;
  stop(): void;
}

export class WatchedBoard {
  readonly queue: Queue;
  /** When the board itself last told its facts, by performance.now(). */
  describedAt = 0;
  /** How many of its own waiters we are connected to. */
  calls = 0;
  /** A board that has said nothing is taken for open, until a probe says otherwise. */
  private facts: BoardFacts = { tags: [], closed: null };
  /** Who has the board, or has been granted it. */
  holding?: Holding;
  /** We are about to hear who holds it. */
  isLooking = false;
  /** `taken` is what a shell found when it was granted the board. */
  private lock: 'unknown' | 'free' | 'taken' = 'unknown';
  private describing?: Promise<void>;
  private informant?: Informant;
  /** Runs while `holding` is only what we expect. */
  private expecting?: NodeJS.Timeout;
  private eviction?: NodeJS.Timeout;
  private nextUser?: string;
  private turns: BoardTime[] = [];

  constructor(
    readonly name: string,
    /** Otherwise it is our own account, a lab of one. */
    private readonly isInLab: boolean,
    private readonly onChange: () => void,
  ) {
    this.queue = isInLab ? sharedQueueOf(name) : ownQueue;
    this.readFacts();
    this.readHistory();
  }

  get state(): BoardState {
    const { name, facts, holding } = this;
    const overdue = this.eviction ? 'ending' : 'overdue';
    const turn = holding && boardTimeOf(holding, Infinity);
    const deadline = holding?.until === undefined ? undefined : Date.parse(holding.until);
    return { ...facts, name, turn, deadline, overdue: holding?.isOverdue ? overdue : undefined };
  }

  get isFollowingHolder(): boolean {
    return this.informant?.isProbe === false;
  }

  turnsSince(time: number): BoardTime[] {
    return this.turns.filter(({ until }) => until > time);
  }

  noteFacts(said: unknown): void {
    if (!this.isInLab) return this.readFacts();
    const facts = vetFacts(said);
    if (!facts) return;
    this.describedAt = performance.now();
    this.facts = facts;
    try {
      accessSync(sharedFolderOf(this.name), constants.R_OK | constants.X_OK);
    } catch (error) {
      this.facts = { ...facts, closed: `the lab cannot enter its folder: ${causeOf(error)}` };
    }
  }

  /** Follows the holder, if the board's folder shows one. */
  look(sessions: readonly SessionEntry[] = listSessions(this.queue)): void {
    if (this.isFollowingHolder) return;
    // What is left of the last turn must not pass for the one that has been granted.
    const holders = holdersAmong(sessions).filter(
      ({ kind }) => kind === 'holder' || !this.expecting,
    );
    if (holders.length > 0) void this.follow(holders);
    else if (!this.informant && !this.expecting) this.noteHolding(undefined);
  }

  /** Asks for the facts anew, since what the board has published may be older than an edit. */
  describe(caller: Caller): void {
    this.describing ??= describeBoard(this.name, caller).then((facts) => {
      this.describing = undefined;
      this.noteFacts(facts);
      this.onChange();
    });
  }

  /**
   * Whether the board can be granted now. If not, it finds out. A board's own shell can try the lock
   * and come back, while a lab's gives the caller's streams away for good.
   */
  isReadyFor(caller: Caller, isOwnShell: boolean): boolean {
    if (this.lock === 'free' || (isOwnShell && this.lock === 'unknown')) return true;
    if (!this.informant) this.probe(caller);
    return false;
  }

  /** An admin's `flock ~` may take a board that stays idle. */
  forgetLock(): void {
    if (this.lock === 'free') this.lock = 'unknown';
  }

  grant(user: ShellUser): void {
    this.stop();
    this.expect({ ...user, arrival: user.since, since: new Date().toISOString() });
  }

  /** The shell that was granted the board has gone, or has found it taken. */
  endGrant(pid: number, isTaken: boolean): void {
    if (!this.expecting || this.holding?.pid !== pid) return;
    this.stopExpecting();
    if (isTaken) this.lock = 'taken';
    this.look();
  }

  tellNext(user: string | undefined): void {
    const input = this.informant?.input;
    if (!input || this.isLooking || user === this.nextUser) return;
    this.nextUser = user;
    sendMessage(input, { type: 'next', user });
  }

  /** The lab's admin may have changed a limit, or the holder's groups. */
  askToReview(): void {
    const input = this.informant?.input;
    if (input && this.holding) sendMessage(input, { type: 'review' });
  }

  /** A holder that does not leave counts as within its limits, so that the waiter looks elsewhere. */
  evict(user: string): void {
    const { informant, holding } = this;
    if (!informant?.input || !holding || this.eviction) return;
    sendMessage(informant.input, { type: 'next', user, insists: true });
    const giveUp = (): void => this.noteHolding({ ...holding, isOverdue: false });
    this.eviction = setTimeout(giveUp, HAND_OVER_MS);
  }

  stop(): void {
    this.informant?.stop();
    this.informant = undefined;
    this.nextUser = undefined;
    this.isLooking = false;
  }

  private readFacts(): void {
    const unsaid = { tags: [], closed: null };
    this.facts = this.isInLab
      ? (readPublished(this.name) ?? unsaid)
      : { ...unsaid, ...reservationFacts() };
  }

  /** The turns that ended before the scheduler began. */
  private readHistory(): void {
    const folder = this.isInLab ? sharedFolderOf(this.name) : statePath();
    let waitedMs = 0;
    for (const line of readEndOf(`${folder}/history.jsonl`, HISTORY_BYTES).split('\n')) {
      const { time, user, action, waited, held } = fieldsOf(parseJson(line));
      if (action === 'hold') waitedMs = Number(waited) * 1000 || 0;
      const until = Math.min(Date.parse(String(time)), Date.now());
      // The history rounds the shortest turns to zero.
      const from = until - Math.max(1, Number(held) * 1000);
      const turn = { user: vetWord(user), arrival: from - waitedMs, from, until };
      if (action === 'release') this.notePastTurn(turn);
    }
  }

  /** Turns do not overlap, so a board cannot charge more than its own hour. */
  private notePastTurn(turn: BoardTime): void {
    const from = Math.max(turn.from, this.turns.at(-1)?.until ?? 0);
    if (from < turn.until) this.turns = [...this.turns, { ...turn, from }].slice(-MAX_PAST_TURNS);
  }

  private noteHolding(holding: Holding | undefined): void {
    this.stopExpecting();
    if (!holding?.isOverdue) {
      clearTimeout(this.eviction);
      this.eviction = undefined;
    }
    if (holding) this.lock = 'unknown';
    this.holding = holding;
    this.isLooking = false;
    this.onChange();
  }

  /** Keeps the board from others for a while, unless we hear more. */
  private expect(holding: Holding): void {
    this.noteHolding(holding);
    this.expecting = setTimeout(() => {
      this.expecting = undefined;
      this.look();
    }, HAND_OVER_MS);
  }

  private stopExpecting(): void {
    clearTimeout(this.expecting);
    this.expecting = undefined;
  }

  private noteReport(informant: Informant, report: unknown): void {
    if (this.informant !== informant) return;
    const { facts, holding, isFree } = fieldsOf(report);
    if (facts) this.noteFacts(facts);
    if (holding) this.noteHolding(vetHolding(holding));
    if (isFree) {
      this.lock = 'free';
      this.endTurn();
    }
    this.onChange();
  }

  private endTurn(): void {
    if (this.holding) this.notePastTurn(boardTimeOf(this.holding, Date.now()));
    this.stop();
    this.noteHolding(undefined);
  }

  /** One who does not report in time has the board, for all that we know. */
  private awaitReport(informant: Informant, pid: number): void {
    this.stop();
    this.informant = informant;
    this.isLooking = true;
    setTimeout(() => {
      if (this.informant === informant && this.isLooking) this.noteHolding(unknownHolding(pid));
    }, ANSWER_MS);
  }

  private async follow([holder, ...others]: readonly SessionEntry[]): Promise<void> {
    if (!holder) return this.endTurn();
    const informant: Informant = { isProbe: false, stop: () => informant.input?.destroy() };
    this.awaitReport(informant, holder.pid);
    this.stopExpecting();
    this.holding ??= unknownHolding(holder.pid);
    const socket = await callSession(holder, { type: 'follow', isLab: this.isInLab });
    informant.input = socket;
    if (this.informant !== informant) return informant.stop();
    if (!socket) return this.follow(others);
    onMessage(socket, (report) => this.noteReport(informant, report));
    await closingOf(socket);
    if (this.informant !== informant) return;
    this.endTurn();
    // A command that has joined the turn may outlast it.
    const left = listSessions(this.queue).filter(({ name }) => name !== holder.name);
    this.look(left);
  }

  private probe(caller: Caller): void {
    const report = (said: unknown): void => this.noteReport(informant, said);
    const probe: Probe = this.isInLab
      ? probeBoard(this.name, caller, report)
      : probeOwnBoard(report);
    const informant: Informant = { ...probe, isProbe: true };
    this.awaitReport(informant, 0);
    void probe.ended.then((cause) => {
      if (this.informant !== informant) return;
      this.stop();
      this.noteFacts({ ...this.facts, closed: cause });
      // The board's own shells can still try the lock, but not again and again.
      if (this.lock === 'taken') this.expect(unknownHolding(0));
      else this.noteHolding(undefined);
    });
  }
}

function unknownHolding(pid: number): Holding {
  const user = unknownUser(pid);
  return { ...user, arrival: user.since };
}

function boardTimeOf({ user, arrival, since }: Holding, until: number): BoardTime {
  return { user, arrival: Date.parse(arrival), from: Date.parse(since), until };
}
