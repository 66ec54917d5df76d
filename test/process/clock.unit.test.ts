import { afterEach, expect, test, vi } from 'vitest';
import { now, startTimer, stopClock } from '../../process/deadline.ts';

afterEach(() => vi.useRealTimers());

test('no limit passes while the clock stands, and each still comes afterwards', () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const isLate = vi.fn();
  startTimer(100, isLate);
  const before = now();
  const resume = stopClock();
  vi.advanceTimersByTime(10_000);
  resume();
  expect(now()).toBe(before);
  vi.advanceTimersByTime(99);
  expect(isLate).not.toHaveBeenCalled();
  vi.advanceTimersByTime(101);
  expect(isLate).toHaveBeenCalledOnce();
});
