import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchBoards } from '../../../shell/lab/filter.ts';
import { LATELY_MS, schedule } from '../../../shell/lab/scheduler/schedule.ts';
import { seed } from '../../lab/seed.ts';

const MINUTE = 60_000;

function waiter(user: string, arrival: number, { groups = [], board = undefined, ...more } = {}) {
  const want = { pid: arrival, user, since: '', from: '', isAdmin: false, tags: [], skip: [] };
  const names = [user, ...groups.map((name) => `@${name}`)];
  const member = { name: user, from: '', isAdmin: false, groups, names };
  return { want: { ...want, groups, ...more }, arrival, member, board };
}

const board = (name: string, more: object = {}) => ({ name, tags: [], closed: null, ...more });
const heldBy = (user: string) => ({ turn: { user, arrival: 0, from: 0, until: Infinity } });
const job = (user: string, arrival: number, size: number) =>
  Array.from({ length: size }, (_, index) =>
    waiter(user, arrival, { job: { id: `${arrival}`, index, size } }),
  );

function planFor(boards, waiters, settings = {}, now = 1000) {
  const all = { isFair: true, maxBoards: {}, maxSessionSeconds: {}, ...settings };
  return schedule({ now, boards, waiters, settings: all, pastTurns: [] });
}

test('places allow for the turns that a user has ahead', () => {
  const waiters = [waiter('ci', 1), waiter('ci', 2), waiter('eve', 4), waiter('eve', 5)];
  const queue = planFor([board('a', heldBy('ci'))], waiters).queueAt('a');
  expect(queue.map(({ waiters }) => waiters[0].arrival)).toEqual([4, 1, 5, 2]);
});

test("a job over max_boards is refused, and its user's other waiters go on", () => {
  const later = waiter('ci', 2);
  const plan = planFor([board('a'), board('b')], [...job('ci', 1, 2), later], {
    maxBoards: { '': 1 },
  });
  expect(plan.refusals).toMatchObject([{ waiters: [{}, {}], failure: { status: 64 } }]);
  expect(plan.grants).toEqual([[{ waiter: later, board: 'a' }]]);
});

test('a job of named boards starts only if all of it fits beside those under way', () => {
  const named = (arrival, name, index) =>
    waiter('ci', arrival, { board: name, job: { id: `${arrival}`, index, size: 2 } });
  const waiters = [named(1, 'c', 1), named(2, 'b', 0)];
  const boards = [board('a', heldBy('ci')), board('b'), board('c', heldBy('eve'))];
  const granted = (limit) => planFor(boards, waiters, { maxBoards: { '': limit } }).grants.flat();
  expect([2, 3].flatMap(granted)).toEqual([]);
  expect(granted(4)).toMatchObject([{ board: 'b' }]);
});

test('a job whose sessions clash or do not all come is refused', () => {
  const [first] = job('ci', 0, 2);
  const causesOf = (waiters, now?) =>
    planFor([board('a'), board('b')], waiters, {}, now).refusals.map(({ failure }) => `${failure}`);
  expect(causesOf([first])).toEqual([]);
  expect(causesOf([first], 2 * MINUTE)).toEqual([expect.stringContaining('only 1 of')]);
  expect(causesOf([first, { ...first }])).toEqual([expect.stringContaining('its own INDEX')]);
});

test('a waiter ends one overdue turn, and no second while that is ending', () => {
  const overdue = (name, state) => board(name, { ...heldBy('alice'), overdue: state });
  const evicted = (...boards) =>
    planFor(boards, [waiter('bob', 1)]).evictions.map((one) => one.board);
  expect(evicted(overdue('a', 'overdue'), overdue('b', 'overdue'))).toEqual(['a']);
  expect(evicted(overdue('a', 'overdue'), overdue('b', 'ending'))).toEqual(['b']);
  expect(evicted(overdue('a', 'overdue'), board('b'))).toEqual([]);
});

test('the matching is whole whenever some assignment is', () => {
  const suitable = fc.array(fc.subarray([0, 1, 2, 3, 4]), { minLength: 1, maxLength: 4 });
  const exists = (members: number[][], used: number[] = []) =>
    members.length === 0 ||
    members[0].some((board) => !used.includes(board) && exists(members.slice(1), [...used, board]));
  fc.assert(
    fc.property(suitable, (members) => {
      const given = matchBoards([0, 1, 2, 3, 4], members, (board, member) =>
        member.includes(board),
      );
      const boards = given.filter((board) => board !== undefined);
      expect(new Set(boards).size).toBe(boards.length);
      given.forEach((board, index) => expect([undefined, ...members[index]]).toContain(board));
      expect(boards.length === members.length).toBe(exists(members));
    }),
  );
});

/**
 * A day of a lab that is never short of work, in minutes. CI always has twenty requests waiting, and
 * students who have never had a turn keep coming, which is the worst case for everyone else.
 * Meanwhile shells and the scheduler are killed, waiters are stopped, and admins edit.
 */
class Simulation {
  readonly longest = { ci: 0, staff: 0, student: 0 };
  private readonly boards = ['a', 'b', 'c', 'd'].map((name) => board(name, { tags: [name] }));
  private waiters = [];
  private pastTurns = [];
  private maxBoards = { '': 1, _ci: 3, _staff: 0 };
  private rolls = 0;
  private arrivals = 0;
  private now = 0;

  constructor(
    private readonly dice: number[],
    private readonly isFair: boolean,
  ) {
    for (; this.now < 24 * 60 * MINUTE; this.now += MINUTE) {
      this.endTurns();
      this.arrive();
      this.disturb();
      // A job that has begun to keep boards changes the order, so the plan is made again.
      this.carryOut();
      this.expectNoIdleBoard(this.carryOut());
    }
  }

  private roll = (sides: number) => this.dice[this.rolls++ % this.dice.length] % sides;
  private pick = (some) => some[this.roll(some.length)];
  private heldBy = (user) => this.boards.filter(({ turn }) => turn?.user === user).length;
  private limitOf = ({ groups }) => (this.maxBoards[`_${groups[0]}`] ?? 1) || Infinity;
  private leave(arrival: number) {
    this.waiters = this.waiters.filter((one) => one.arrival !== arrival);
  }

  private endTurns() {
    for (const one of this.boards.filter(({ turn }) => turn?.end <= this.now)) {
      this.pastTurns.push({ ...one.turn, until: this.now });
      one.turn = undefined;
    }
    this.pastTurns = this.pastTurns.filter(({ until }) => until > this.now - LATELY_MS);
  }

  private arrive() {
    const anyOrOne = () => (this.roll(3) === 0 ? this.pick(this.boards).tags : []);
    const add = (kind: string, user: string, wishes: string[][]) => {
      const arrival = this.now + ++this.arrivals / 1e6;
      const size = wishes.length;
      const [own] = size === 1 && this.roll(2) === 0 ? wishes[0] : [];
      wishes.forEach((tags, index) => {
        const job = size > 1 ? { id: `${arrival}`, index, size } : undefined;
        const more = { tags, job, groups: [kind], board: own };
        this.waiters.push({ ...waiter(user, arrival, more), kind });
      });
    };
    const count = (kind: string) => this.waiters.filter((one) => one.kind === kind).length;
    while (count('ci') < 20) add('ci', 'ci', this.roll(6) === 0 ? [[], anyOrOne()] : [anyOrOne()]);
    if (count('staff') < 4) add('staff', `staff${this.roll(2)}`, [[], anyOrOne()]);
    if (count('student') < 3) add('student', `student${this.arrivals}`, [anyOrOne()]);
  }

  private disturb() {
    const time = (minutes: number) => new Date(this.now + minutes * MINUTE).toISOString();
    const [one, victim] = [this.pick(this.boards), this.pick(this.waiters)];
    const mishaps = [
      () => this.leave(victim.arrival),
      () => (victim.wakesAt = this.now + this.roll(10) * MINUTE),
      () => this.waiters.forEach((each) => (each.isGathering = false)),
      () => (this.maxBoards._ci = 1 + this.roll(3)),
      () => (one.opensAt = this.now + this.roll(10) * MINUTE),
      () => (one.reservations = [{ id: 'r', owner: '@staff', from: time(2), until: time(12) }]),
    ];
    mishaps[this.roll(30)]?.();
    for (const each of this.waiters) each.isSilent = each.wakesAt > this.now;
    for (const each of this.boards) each.closed = each.opensAt > this.now ? 'repairs' : null;
  }

  private mayTake({ want, member, board: own, isSilent }, { name, closed, reservations = [] }) {
    const isKeptOut = reservations.some(
      ({ owner, from, until }) =>
        Date.parse(from) <= this.now &&
        this.now < Date.parse(until) &&
        !member.names.includes(owner),
    );
    const suits = own ? own === name : !closed && want.tags.every((tag) => tag === name);
    return suits && !isKeptOut && !isSilent;
  }

  private carryOut() {
    const { now, boards, waiters, pastTurns, isFair, maxBoards } = this;
    const settings = { isFair, maxBoards, maxSessionSeconds: {} };
    const plan = schedule({ now, boards, waiters, pastTurns, settings });
    for (const { waiters: refused } of plan.refusals) this.leave(refused[0].arrival);
    for (const { waiter } of plan.kept) waiter.isGathering = true;
    for (const seats of plan.grants) {
      const end = now + (1 + this.roll(8)) * MINUTE;
      expect(seats.length, 'all boards or none').toBe(seats[0].waiter.want.job?.size ?? 1);
      for (const { waiter, board: name } of seats) {
        const { want, arrival } = waiter;
        const given = boards.find((one) => one.name === name);
        expect(given.turn, 'one holder').toBeUndefined();
        expect(this.mayTake(waiter, given)).toBe(true);
        given.turn = { user: want.user, arrival, from: now, until: Infinity, end };
        expect(this.heldBy(want.user)).toBeLessThanOrEqual(this.limitOf(want));
        this.leave(arrival);
      }
    }
    for (const { kind, arrival } of this.waiters) {
      this.longest[kind] = Math.max(this.longest[kind], (now - arrival) / MINUTE);
    }
    return plan;
  }

  private expectNoIdleBoard({ kept }) {
    const idle = this.boards.filter(
      ({ turn, name }) => !turn && !kept.some((k) => k.board === name),
    );
    const hasRoom = ({ want, arrival }) => {
      const isEarlierJob = (one) =>
        one.want.job && one.want.user === want.user && one.arrival < arrival;
      return this.heldBy(want.user) + this.waiters.filter(isEarlierJob).length < this.limitOf(want);
    };
    const able = this.waiters.filter((one) => !one.want.job && hasRoom(one));
    expect(idle.filter((one) => able.some((waiter) => this.mayTake(waiter, one)))).toEqual([]);
  }
}

test.each([0, 1, 2])(
  'under random kills, stops and edits no board is shared or idle, and nobody starves (%i)',
  (run) => {
    const dice = fc.sample(fc.noBias(fc.nat(839)), { numRuns: 4999, seed: seed + run });
    const [fair, fifo] = [true, false].map((isFair) => new Simulation(dice, isFair).longest);
    expect(fair.student).toBeLessThan(fifo.student);
    // A request waits for its user's requests ahead, and each of those for an hour and a few turns.
    expect(fair.staff).toBeLessThan(3 * 60);
    expect(fair.ci).toBeLessThan(12 * 60);
  },
);
