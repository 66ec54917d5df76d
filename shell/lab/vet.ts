// A board's admin can make the board say anything. These take only what is safe to pass on.
import { printable } from '../../text/printable.ts';
import { ANONYMOUS } from '../account/caller.ts';
import type { BoardUser } from '../protocol.ts';
import type { Place } from '../queue/messages.ts';

const MAX_POSITION = 9999;

export function fieldsOf(value: unknown): Record<string, unknown> {
  return Object(value) as Record<string, unknown>;
}

/** Undefined for what is no JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** One word, so that it cannot spell a line that a client waits for. */
export function vetWord(value: unknown): string {
  return typeof value === 'string' && /^\S{1,100}$/.test(value) ? printable(value) : ANONYMOUS;
}

export function vetUser(value: unknown): BoardUser {
  const { user, since, from } = fieldsOf(value);
  const time = typeof since === 'string' ? Date.parse(since) : NaN;
  return { user: vetWord(user), since: new Date(time || 0).toISOString(), from: vetWord(from) };
}

export function vetPlace(value: unknown): Place {
  const { holder, position, lagMs } = fieldsOf(value);
  const whole = (number: unknown): number => (Number.isInteger(number) ? (number as number) : 0);
  return {
    holder: { ...vetUser(holder), pid: whole(fieldsOf(holder).pid) },
    position: Math.min(MAX_POSITION, Math.max(1, whole(position))),
    ...(whole(lagMs) > 0 && { lagMs: whole(lagMs) }),
  };
}
