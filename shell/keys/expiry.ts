// The dates that admins give as a key's last day.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { clockTimeOf } from './timespec.ts';

/** Takes a key's expiry away. */
export const NEVER = 'never';

export type Expiry = Date | typeof NEVER;

/** A later one could have a year of five digits in UTC. */
const LATEST = Date.UTC(9999, 11, 31, 23, 59, 59);

const MONTHS =
  'january february march april may june july august september october november december';
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const DATE_AND_TIME = /^(.+?)(?:(?:T|,? )(\d\d?)(:\d\d(?::\d\d)?)(?:\.0+)? ?([ap]m)?(Z?))?$/i;

function isoDate(year: string, month: string, day: string): string {
  return `${year.padStart(4, '20')}${month.padStart(2, '0')}${day.padStart(2, '0')}`;
}

/** 30 Jun 2031, 30-Jun-31, June 30th, 2031 or 2031-Jun-30. */
function dateWithMonthName(typed: string): string | undefined {
  const name = /[a-z]{3,}/i.exec(typed)?.[0] ?? '?';
  const month = MONTHS.split(' ').findIndex((one) => one.startsWith(name.toLowerCase())) + 1;
  const [, first = '', last = ''] =
    /^[ .]*(\d\d?|\d{4})(?:st|nd|rd|th)?[-/ .,]+(\d\d|\d{4})$/i.exec(typed.replace(name, ' ')) ??
    [];
  if (month === 0 || first === '') return undefined;
  return first.length === 4 ? isoDate(first, `${month}`, last) : isoDate(last, `${month}`, first);
}

/** As YYYYMMDD, however a spreadsheet has respelt it. One such as 1/2/2031 is not guessed. */
function readDate(typed: string): string | undefined {
  if (/^\d{8}$/.test(typed)) return typed;
  const [, first, mark, second = '', last = ''] =
    /^(\d\d?|\d{4})([-./]) ?(\d\d?)\2 ?(\d\d?|\d{4})$/.exec(typed) ?? [];
  if (!first) return dateWithMonthName(typed);
  if (first.length === 4) return last.length <= 2 ? isoDate(first, second, last) : undefined;
  if (last.length === 1) return undefined;
  if (mark === '.') return isoDate(last, second, first);
  if (Number(second) > 12) return isoDate(last, first, second);
  // 31-06-30 may begin with its year.
  const isDayFirst = last.length === 4 && (Number(first) > 12 || Number(first) === Number(second));
  return isDayFirst ? isoDate(last, second, first) : undefined;
}

function hourOf(typed: string, half: string | undefined): string {
  const afternoon = half?.toLowerCase() === 'pm' ? 12 : 0;
  const hour = half && Number(typed) <= 12 ? (Number(typed) % 12) + afternoon : Number(typed);
  return String(hour).padStart(2, '0');
}

/** A date alone means the end of that day. Times are the server's, unless they end in Z. */
export function readExpiry(typed: string): Expiry {
  if (typed.toLowerCase() === NEVER) return NEVER;
  const [, day = '', hour = '23', minutes = ':59:59', half, utc] =
    DATE_AND_TIME.exec(typed.replace(/\s+/g, ' ').replace(WEEKDAY, '')) ?? [];
  const date = readDate(day);
  const zone = utc ? 'Z' : '';
  const clockTime = date && clockTimeOf(date + hourOf(hour, half) + minutes.replaceAll(':', ''));
  const moment = clockTime ? Date.parse(clockTime + zone) : NaN;
  if (moment > 0) return new Date(Math.min(moment, LATEST));
  throw new Failure(
    `cannot read the date "${excerpt(typed)}": write YYYY-MM-DD, YYYY-MM-DDTHH:MM or ${NEVER}`,
  );
}
