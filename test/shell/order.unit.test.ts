import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { matchBoards } from '../../shell/lab/matching.ts';
import { Followers, LAG_MS_PER_PLACE } from '../../shell/queue/followers.ts';
import { LATELY_MS, obstacleOf, servingOrder } from '../../shell/queue/order.ts';
import { seed } from '../lab/seed.ts';

const MINUTE = 60_000;
const stamp = (count: number) => String(count).padStart(20, '0');
const waiter = (user: string, arrival: number, more = {}) =>
  ({
    names: [user],
    arrival: stamp(arrival),
    state: 'waiting',
    boards: 1,
    maxBoards: Infinity,
    ...more,
  }) as const;

test('places allow for the jobs that a user has ahead, and nobody passes an older shell', () => {
  const turn = { user: 'ci', arrival: stamp(0), board: 'a', boards: 1, from: 0, until: Infinity };
  const standing = { now: 1000, isFair: true, held: [turn], ended: [], jobs: [] };
  const orderOf = (...waiters) =>
    servingOrder(waiters, { board: 'a' }, standing).map(({ arrival }) => Number(arrival));
  const [first, second, student, again] = [
    waiter('ci', 1),
    waiter('ci', 2),
    waiter('eve', 4),
    waiter('eve', 5),
  ];
  expect(orderOf(first, second, student, again)).toEqual([4, 1, 5, 2]);
  expect(orderOf(first, second, waiter('', 3, { state: 'unknown' }), student)).toEqual([
    1, 2, 3, 4,
  ]);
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
 * Two days of a lab that is never short of work, in minutes. CI always has twenty jobs waiting, and
 * students who have never had a turn keep coming, which is the worst case for everyone else.
 */
function simulate(dice: number[], isFair: boolean) {
  const BOARDS = ['a', 'b', 'c', 'd'];
  let rolls = 0;
  const roll = (sides: number) => dice[rolls++ % dice.length] % sides;
  const anyOrOne = () => (roll(3) === 0 ? [BOARDS[roll(4)]] : BOARDS);
  let [waiting, turns, arrivals] = [[], [], 0];
  const longest = { ci: 0, staff: 0, student: 0 };
  const count = (kind: string) => waiting.filter((one) => one.kind === kind).length;

  for (let now = 0; now < 48 * 60 * MINUTE; now += MINUTE) {
    const arrive = (kind, user, wishes, maxBoards) =>
      waiting.push({
        ...waiter(user, ++arrivals, { boards: wishes.length, maxBoards }),
        kind,
        wishes,
        since: now,
        kept: [],
      });
    while (count('ci') < 20)
      arrive('ci', 'ci', roll(6) === 0 ? [BOARDS, anyOrOne()] : [anyOrOne()], 3);
    if (count('staff') < 2) arrive('staff', `staff${roll(2)}`, [BOARDS, anyOrOne()], Infinity);
    if (count('student') < 3) arrive('student', `student${arrivals}`, [anyOrOne()], 1);
    turns = turns.filter((turn) => turn.until > now - LATELY_MS);
    for (const turn of turns) if (turn.end <= now) turn.until = turn.end;

    const match = (one, boards) =>
      matchBoards(boards, one.wishes, (board, wish: string[]) => wish.includes(board));
    const free = () =>
      BOARDS.filter(
        (board) => !turns.some((turn) => turn.board === board && turn.until === Infinity),
      );
    const nextAt = (board: string) => {
      const held = turns.filter(({ until }) => until === Infinity);
      const ended = turns.filter(({ until }) => until < Infinity);
      const jobs = waiting.filter(({ boards }) => boards > 1);
      const standing = { now, isFair, held, ended, jobs };
      const inLine = waiting.filter((one) =>
        match(one, [...one.kept.filter((kept) => kept !== board), board]).includes(board),
      );
      const [next] = servingOrder(inLine, { board }, standing);
      return next && !obstacleOf(next, { board }, standing) ? next : undefined;
    };
    for (let round = 0, isMoving = true; isMoving; round++) {
      expect(round, 'a free board settles on one waiter').toBeLessThan(50);
      isMoving = false;
      for (const board of BOARDS) {
        const next = free().includes(board) ? nextAt(board) : undefined;
        if (next?.kept.includes(board)) continue;
        for (const one of waiting) one.kept = one.kept.filter((kept) => kept !== board);
        if (!next) continue;
        isMoving = true;
        Object.assign(next, { kept: [...next.kept, board], state: 'gathering' });
        if (next.kept.length < next.boards) continue;
        const turn = {
          user: next.names[0],
          arrival: next.arrival,
          boards: 1,
          from: now,
          until: Infinity,
        };
        const end = now + (1 + roll(8)) * MINUTE;
        turns.push(...next.kept.map((kept) => ({ ...turn, board: kept, end })));
        waiting = waiting.filter((one) => one !== next);
        const held = turns.filter(({ user, until }) => user === turn.user && until === Infinity);
        expect(held.length).toBeLessThanOrEqual(next.maxBoards);
      }
    }
    expect(free().length, 'some board is at work').toBeLessThan(BOARDS.length);
    for (const { kind, since } of waiting)
      longest[kind] = Math.max(longest[kind], (now - since) / MINUTE);
  }
  return longest;
}

test.each([0, 1, 2])(
  'in a seeded simulation nobody starves, and students wait least (%i)',
  (run) => {
    const dice = fc.sample(fc.noBias(fc.nat(839)), { numRuns: 4999, seed: seed + run });
    const [fair, fifo] = [simulate(dice, true), simulate(dice, false)];
    expect(fair.student).toBeLessThan(fifo.student);
    // A job waits for its user's jobs ahead, and each of those for at most an hour and a few turns.
    expect(fair.staff).toBeLessThan(3 * 60);
    expect(fair.ci).toBeLessThan(24 * 60);
  },
);

test('a long queue of a lab gets few messages, and hears of each move in time', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const holder = { pid: 1, user: 'ci', since: '', from: '' };
  const queue = Array.from({ length: 300 }, () => new Followers());
  let [messages, last] = [0, 0];
  queue.forEach((followers, index) => {
    const write = (line: string) => {
      const { position, lagMs } = JSON.parse(line);
      messages++;
      if (index === queue.length - 1) last = position;
      queue[index + 1]?.relay({ holder, position: position + 1 }, lagMs);
    };
    followers.add({ write, once: () => {} } as never, { type: 'follow', user: 'eve' });
  });
  for (let position = 60; position > 0; position--) {
    queue[0].relay({ holder, position });
    vi.advanceTimersByTime(200);
  }
  vi.advanceTimersByTime(2 * queue.length * LAG_MS_PER_PLACE);
  expect(last).toBe(queue.length);
  expect(messages).toBeLessThan((60 * queue.length) / 5);
});
