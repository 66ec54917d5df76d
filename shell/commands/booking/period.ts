// The FROM and UNTIL of `reserve`.
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { formatLocalTime } from '../../../text/time.ts';
import { parseSeconds } from '../../account/quantities.ts';
import { NEVER, readExpiry } from '../../keys/expiry.ts';

const LATEST = Date.UTC(9999, 11, 31);

const isRelative = (typed: string): boolean => /^(now$|\+)/i.test(typed);

function readTime(typed: string, base: number, end: 'first' | 'last'): number {
  const failure = new Failure(
    `cannot read the time "${excerpt(typed)}": write YYYY-MM-DD, YYYY-MM-DDTHH:MM, now or +2h`,
  );
  if (isRelative(typed)) {
    const seconds = typed.startsWith('+') ? parseSeconds(typed.slice(1)) : 0;
    if (seconds === undefined || base + seconds * 1000 > LATEST) throw failure;
    return base + seconds * 1000;
  }
  let time;
  try {
    // `status` and `reservations` print a _ between the date and the time.
    time = readExpiry(typed.replace('_', 'T'));
  } catch {
    throw failure;
  }
  if (time === NEVER) throw failure;
  return end === 'first' && !typed.includes(':') ? time.setHours(0, 0, 0) : time.getTime();
}

/** A date alone stands for that whole day. After a date, an UNTIL of +2h counts from that date. */
export function readPeriod(
  typedFrom: string,
  typedUntil: string,
  now: number,
): { from: string; until: string } {
  const start = readTime(typedFrom, now, 'first');
  const isLength = typedUntil.startsWith('+') && !isRelative(typedFrom);
  const end = readTime(typedUntil, isLength ? start : now, 'last');
  const [from = '', until = ''] = [start, end].map((time) => new Date(time).toISOString());
  const refuse = (why: string): never => {
    throw new Failure(`the reservation would end at ${formatLocalTime(until)}, which is ${why}`);
  };
  if (end <= now) refuse('in the past');
  if (end <= start) refuse(`not after its start at ${formatLocalTime(from)}`);
  return { from, until };
}
