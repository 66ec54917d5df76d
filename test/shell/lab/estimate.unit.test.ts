import { expect, test } from 'vitest';
import { expectWaits } from '../../../shell/lab/scheduler/estimate.ts';

const MINUTE = 60_000;
const NOW = 600 * MINUTE;
const turn = (from: number, until: number) => ({ user: 'u', arrival: from, from, until });
const PAST = [0, 1, 2].map(() => turn(0, 10 * MINUTE));
const heldFor = (minutes: number, more = {}) => ({
  turn: turn(NOW - minutes * MINUTE, Infinity),
  ...more,
});

/** Each request has this many sessions, and waits for every board. */
function minutesOf(boards: object[], sizes: number[], past = PAST, obstacle?: string) {
  const requests = sizes.map((length) => Array.from({ length }, () => ({ member: { names: [] } })));
  const queue = requests.map((waiters) => ({ waiters, obstacle }));
  const waits = expectWaits(boards.map((board) => ({ board, queue })) as never, past, NOW);
  return requests.map(([first]) => waits.get(first as never) / 60);
}

test('waiters share the boards as those come free, and a job needs them all', () => {
  expect(minutesOf([heldFor(8), heldFor(3)], [1, 1, 1, 2, 1])).toEqual([2, 7, 12, 22, 32]);
});

test('a limit ends a turn sooner, even one that is longer than all before it', () => {
  expect(minutesOf([heldFor(60, { deadline: NOW + MINUTE })], [1])).toEqual([1]);
});

test('nothing is guessed without grounds', () => {
  expect(minutesOf([heldFor(1)], [1], PAST.slice(1))).toEqual([NaN]);
  expect(minutesOf([heldFor(60)], [1])).toEqual([NaN]);
  expect(minutesOf([heldFor(1)], [1], PAST, 'max_boards')).toEqual([NaN]);
});
