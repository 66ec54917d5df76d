// A key's expiry is kept as sshd's `expiry-time` option spells it: YYYYMMDD[HHMM[SS]][Z].
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';

/** Takes a key's expiry away. */
export const NEVER = 'never';

/** Undefined for what sshd would not read either. */
export function expiryDate(timespec: string): Date | undefined {
  const parts = /^(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(Z?)$/i.exec(timespec);
  if (!parts) return undefined;
  const [, year, month, day, hour = '00', minute = '00', second = '00', zone = ''] = parts;
  const time = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  // Date turns 30 February into a day in March.
  const isReal = (new Date(`${time}Z`).toJSON() as string | null)?.startsWith(time);
  return isReal ? new Date(time + zone.toUpperCase()) : undefined;
}

/** Spreadsheets respell dates as 30.6.2031 or 6/30/2031. One such as 1/2/2031 is not guessed. */
function yearFirst(typed: string): string {
  const [, first = '', mark, second = '', year] =
    /^(\d\d?)([./]) ?(\d\d?)\2 ?(\d{4})$/.exec(typed) ?? [];
  const iso = (day: string, month: string): string =>
    `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
  if (!year) return typed;
  if (mark === '.' || Number(first) > 12 || Number(first) === Number(second))
    return iso(first, second);
  return Number(second) > 12 ? iso(second, first) : typed;
}

/** A date alone means the end of that day. Times are the server's, unless they end in Z. */
export function readExpiry(typed: string): string {
  if (typed.toLowerCase() === NEVER) return NEVER;
  const [, date, time = '23:59:59', zone = ''] =
    /^(\d{4}-\d\d-\d\d|\d{4}\/\d\d\/\d\d|\d{8})(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.0+)?(Z?))?$/.exec(
      yearFirst(typed),
    ) ?? [];
  const timespec = `${date}${time}${zone}`.replace(/[-/:]/g, '');
  if (date && Number(expiryDate(timespec)) > 0) return timespec;
  throw new Failure(
    `cannot read the date "${excerpt(typed)}": write YYYY-MM-DD, YYYY-MM-DDTHH:MM or ${NEVER}`,
  );
}
