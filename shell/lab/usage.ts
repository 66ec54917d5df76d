// How boards were used in a period, from their histories. Times are as Date.now() gives them.
import type { HistoryEntry } from '../account/history.ts';
import { COMMAND } from '../protocol.ts';
import { vetWord } from './vet.ts';

const HOUR_MS = 3_600_000;
/** Keeps a made-up length from turning a sum into Infinity. */
const LONGEST_SECONDS = 1e9;
/** Even a free board takes a moment to get, which is no time in a queue. */
const QUEUED_MS = 1000;

export interface Span {
  readonly since: number;
  readonly until: number;
}

export interface AccountHistory {
  readonly name: string;
  readonly entries: Iterable<HistoryEntry>;
  /** Who holds the board now. A turn without an end was killed, unless it is theirs. */
  readonly holder?: string;
  /** It is open now, whatever its history says: deleting its file opens it too. */
  readonly isOpen?: boolean;
}

export interface Totals {
  turns: number;
  hoursHeld: number;
  hoursWaited: number;
}

export type UserUsage = { readonly user: string } & Totals;

/** The output of `usage --json`. docs/monitoring.md describes it. */
export interface Usage {
  readonly since: string;
  readonly until: string;
  readonly busyShare: number;
  readonly medianWaitSeconds: number | null;
  readonly longestWaitSeconds: number | null;
  readonly longestQueue: number;
  readonly hoursClosed: number;
  readonly gaveUp: number;
  readonly users: readonly UserUsage[];
  readonly boards: readonly (Totals & {
    readonly name: string;
    readonly faults: number;
    readonly users: readonly UserUsage[];
  })[];
}

/** What a chart needs. The spans may reach out of the period. */
export interface Timeline {
  readonly period: Span;
  readonly boards: number;
  readonly busy: readonly Span[];
  readonly closed: readonly Span[];
  readonly gaveUpAt: readonly number[];
}

interface Departure extends Span {
  readonly account: string;
  /** The same for all the waits of one client. Absent for plain ssh. */
  readonly client?: string;
}

function spanBefore(until: number, seconds: unknown): Span {
  const length = typeof seconds === 'number' && seconds > 0 ? seconds : 0;
  return { since: until - Math.min(length, LONGEST_SECONDS) * 1000, until };
}

export function overlap(one: Span, other: Span): number {
  return Math.max(0, Math.min(one.until, other.until) - Math.max(one.since, other.since));
}

const rounded = (value: number): number => Number(value.toFixed(6));

function total(parts: readonly Totals[]): Totals {
  const sum = (field: keyof Totals): number =>
    rounded(parts.reduce((soFar, part) => soFar + part[field], 0));
  return { turns: sum('turns'), hoursHeld: sum('hoursHeld'), hoursWaited: sum('hoursWaited') };
}

/** Those who held longest come first. */
function byUser(parts: readonly UserUsage[]): UserUsage[] {
  const groups = new Map<string, UserUsage[]>();
  for (const part of parts) groups.set(part.user, [...(groups.get(part.user) ?? []), part]);
  const users = [...groups].map(([user, group]) => ({ user, ...total(group) }));
  return users.sort((one, other) => other.hoursHeld - one.hoursHeld);
}

/** A pool that names several of the lab's accounts waits at them all, and gives up at each. */
function oncePerClient(departures: readonly Departure[]): Departure[] {
  const counted = new Map<string, { readonly until: number; readonly accounts: Set<string> }[]>();
  const inOrder = departures.toSorted((one, other) => one.until - other.until);
  return inOrder.filter(({ client, account, since, until }) => {
    if (client === undefined) return true;
    const meanwhile = (counted.get(client) ?? []).filter((other) => other.until >= since);
    const same = meanwhile.find(({ accounts }) => !accounts.has(account));
    if (same) same.accounts.add(account);
    else counted.set(client, [...meanwhile, { until, accounts: new Set([account]) }]);
    return !same;
  });
}

function mostAtOnce(spans: readonly Span[]): number {
  const starts = Float64Array.from(spans, ({ since }) => since).sort();
  const ends = Float64Array.from(spans, ({ until }) => until).sort();
  let ended = 0;
  return starts.reduce((most, start, index) => {
    while ((ends[ended] ?? Infinity) <= start) ended++;
    return Math.max(most, index + 1 - ended);
  }, 0);
}

function medianOf(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
}

/** Of a turn or a wait that reaches out of the period, only the part inside adds to the hours. */
export class UsageTally {
  private readonly period: Span;
  private readonly boards: Usage['boards'][number][] = [];
  private readonly busy: Span[] = [];
  private readonly closed: Span[] = [];
  /** Those that ended in a turn. */
  private readonly waits: Span[] = [];
  private readonly departures: Departure[] = [];
  private readonly waiting: Span[] = [];

  constructor(
    asked: Span,
    private readonly now: number,
  ) {
    this.period = { since: asked.since, until: Math.max(asked.since, Math.min(asked.until, now)) };
  }

  addBoard({ name, entries, holder, isOpen }: AccountHistory): void {
    const users = new Map<string, Totals>();
    const totalsOf = (user: string): Totals => {
      if (!users.has(user)) users.set(user, { turns: 0, hoursHeld: 0, hoursWaited: 0 });
      return users.get(user) as Totals;
    };
    const addHours = (user: string, field: keyof Totals, span: Span): void => {
      const inside = overlap(span, this.period);
      if (inside > 0) totalsOf(user)[field] += inside / HOUR_MS;
    };
    const addTurn = (user: string, span: Span): void => {
      this.busy.push(span);
      addHours(user, 'hoursHeld', span);
    };
    let faults = 0;
    let open: { user: string; since: number } | undefined;
    let closure: { since: number; usedAt?: number } | undefined;
    for (const entry of entries) {
      const { action, user } = entry;
      const time = Date.parse(entry.time);
      if (!(time > 0)) continue;
      if (action === 'hold') {
        const wait = spanBefore(time, entry.waited);
        if (this.includes(time)) totalsOf(user).turns++;
        addHours(user, 'hoursWaited', wait);
        // A job is one waiter, however many boards it gets.
        if (!entry.jobIndex) this.waits.push(wait);
        open = { user, since: time };
        if (closure) closure.usedAt ??= time;
      } else if (action === 'release') {
        addTurn(user, spanBefore(time, entry.held));
        open = undefined;
      } else if (action === 'fault') {
        faults += Number(this.includes(time));
      } else if (action === 'close') {
        closure ??= { since: time };
      } else if (action === 'open' && closure) {
        this.closed.push({ since: closure.since, until: time });
        closure = undefined;
      } else if (action === 'give-up') {
        this.addDeparture(name, entry);
      }
    }
    if (open && open.user === holder) addTurn(open.user, { since: open.since, until: this.now });
    const reopened = isOpen ? closure?.usedAt : this.now;
    if (closure && reopened) this.closed.push({ since: closure.since, until: reopened });
    const own = byUser(Array.from(users, ([user, totals]) => ({ user: vetWord(user), ...totals })));
    this.boards.push({ name, ...total([...users.values()]), faults, users: own });
  }

  /** Those who wait at the lab's account give up in its history, and in no board's. */
  addLab({ name, entries }: AccountHistory): void {
    for (const entry of entries) if (entry.action === 'give-up') this.addDeparture(name, entry);
  }

  addWaiter(since: number): void {
    this.waiting.push({ since, until: this.now });
  }

  sumUp(): { usage: Usage; timeline: Timeline } {
    const { boards, busy, closed, waiting } = this;
    const departures = oncePerClient(this.departures);
    const period = this.periodOver([busy, closed, waiting, departures, this.waits]);
    const inside = (spans: readonly Span[]): number =>
      spans.reduce((sum, span) => sum + overlap(span, period), 0);
    const lengthOf = ({ since, until }: Span): number => (until - since) / 1000;
    const served = this.waits.filter(({ until }) => this.includes(until));
    const gaveUp = departures.filter(({ until }) => this.includes(until));
    const queued = [
      ...this.waits.filter((wait) => wait.until - wait.since >= QUEUED_MS),
      ...departures,
      ...waiting,
    ].filter((span) => overlap(span, period) > 0);
    const lengths = [...served, ...queued].map(lengthOf);
    const capacity = boards.length * (period.until - period.since);
    const usage = {
      since: new Date(period.since).toISOString(),
      until: new Date(period.until).toISOString(),
      busyShare: capacity > 0 ? Math.min(1, inside(busy) / capacity) : 0,
      medianWaitSeconds: served.length > 0 ? rounded(medianOf(served.map(lengthOf))) : null,
      longestWaitSeconds: lengths.length > 0 ? lengths.reduce((a, b) => Math.max(a, b)) : null,
      longestQueue: mostAtOnce(queued),
      hoursClosed: rounded(inside(closed) / HOUR_MS),
      gaveUp: gaveUp.length,
      users: byUser(boards.flatMap(({ users }) => users)),
      boards,
    };
    const gaveUpAt = gaveUp.map(({ until }) => until);
    return { usage, timeline: { period, boards: boards.length, busy, closed, gaveUpAt } };
  }

  private includes(time: number): boolean {
    return this.period.since <= time && time < this.period.until;
  }

  /** A period without a start begins with the first thing that happened. */
  private periodOver(lists: readonly (readonly Span[])[]): Span {
    const { since, until } = this.period;
    if (since > -Infinity) return this.period;
    const first = lists.flat().reduce((time, span) => Math.min(time, span.since), until);
    return { since: Math.min(Math.max(0, first), until), until };
  }

  private addDeparture(account: string, entry: HistoryEntry): void {
    const { time, user, from, detail, label, waited } = entry;
    const client = detail === COMMAND.session ? JSON.stringify([user, from, label]) : undefined;
    const until = Date.parse(time);
    if (until > 0) this.departures.push({ ...spanBefore(until, waited), account, client });
  }
}
