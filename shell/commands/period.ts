// The values of --since and --until.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { formatLocalTime } from '../../text/time.ts';
import { parseSeconds } from '../account/quantities.ts';

export const PERIOD_FLAGS = { since: { type: 'string' }, until: { type: 'string' } } as const;

const DAYS_IN: Readonly<Record<string, number>> = { w: 7, y: 365 };

/** `90m`, `7d`, `2w`. A bare number could as well be a year. */
function secondsAgo(typed: string): number | undefined {
  if (typed === 'now') return 0;
  const [, amount, unit = ''] = /^-?(\d+(?:\.\d+)?)([a-z]+)$/.exec(typed) ?? [];
  if (amount === undefined) return undefined;
  const days = Object.hasOwn(DAYS_IN, unit) ? DAYS_IN[unit] : undefined;
  return parseSeconds(days ? `${Number(amount) * days}d` : amount + unit);
}

/** A day runs between the server's midnights, and a time is the server's unless it ends in Z. */
function readBound(typed: string, end: 'first' | 'last', now: number): number {
  const ago = secondsAgo(typed);
  if (ago !== undefined) return Math.max(0, Math.round(now - ago * 1000));
  // Our lists print a _ between the date and the time.
  const [, day, time] =
    /^(\d{4}-\d\d-\d\d)(?:[T_](\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?))?$/.exec(typed) ?? [];
  const bound = new Date(`${day}T${time ?? (end === 'first' ? '00:00' : '24:00')}`).getTime();
  // Date turns 30 February into a day in March.
  if (!Number.isNaN(bound) && new Date(`${day}`).toJSON().startsWith(`${day}`)) return bound;
  throw new Failure(
    `cannot read the date "${excerpt(typed)}": write YYYY-MM-DD, YYYY-MM-DDTHH:MM, ` +
      'or how long ago, such as 12h, 7d or 2w',
  );
}

/** Times are as Date.now() gives them. The period includes `since`, but not `until`. */
export function readPeriod(
  typed: { readonly since?: string; readonly until?: string },
  now: number = Date.now(),
): { since: number; until: number } {
  const since = typed.since === undefined ? -Infinity : readBound(typed.since, 'first', now);
  const until = typed.until === undefined ? Infinity : readBound(typed.until, 'last', now);
  if (since < until) return { since, until };
  const show = (time: number): string => formatLocalTime(new Date(time).toISOString());
  throw new Failure(`--until (${show(until)}) must be later than --since (${show(since)})`);
}
