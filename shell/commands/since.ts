// The value of --since.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';

/** A day begins at the server's midnight, and a time is the server's unless it ends in Z. */
export function readSince(typed: string): Date {
  const [, day, time = 'T00:00'] =
    /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?)?$/.exec(typed) ?? [];
  const since = new Date(`${day}${time}`);
  // Date turns 30 February into a day in March.
  if (!Number.isNaN(since.getTime()) && new Date(`${day}`).toJSON().startsWith(`${day}`))
    return since;
  throw new Failure(
    `cannot read the date "${excerpt(typed)}": write YYYY-MM-DD or YYYY-MM-DDTHH:MM`,
  );
}
