// A board's admin can make the board say anything. These take only what is safe to pass on.
import { excerpt, printable } from '../../text/printable.ts';
import { ANONYMOUS } from '../account/caller.ts';
import { type BoardHolder, MAX_LABEL_LENGTH } from '../protocol.ts';
import type { BoardFacts, Holding, ShellUser, Want } from '../queue/messages.ts';
import { vetReservations } from '../queue/reservations.ts';

const MAX_GROUPS = 100;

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
  return typeof value === 'string' && /^\S{1,128}$/.test(value) ? printable(value) : ANONYMOUS;
}

function vetTexts(values: unknown, length?: number): string[] {
  const texts = Array.isArray(values) ? values.filter((text) => typeof text === 'string') : [];
  return texts.map((text) => printable(excerpt(text, length)));
}

function vetTime(value: unknown): string {
  return new Date((typeof value === 'string' && Date.parse(value)) || 0).toISOString();
}

const vetWhole = (value: unknown): number => (Number.isInteger(value) ? (value as number) : 0);

/** A label keeps its characters, so whoever shows it must make it printable. */
export function vetUser(value: unknown): BoardHolder {
  const { user, since, from, label, until } = fieldsOf(value);
  return {
    user: vetWord(user),
    since: vetTime(since),
    from: vetWord(from),
    ...(typeof label === 'string' && { label: excerpt(label, MAX_LABEL_LENGTH) }),
    ...(until !== undefined && { until: vetTime(until) }),
  };
}

function vetShellUser(value: unknown): ShellUser {
  return { ...vetUser(value), pid: vetWhole(fieldsOf(value).pid) };
}

export function vetHolding(value: unknown): Holding {
  const { arrival, isOverdue } = fieldsOf(value);
  return { ...vetShellUser(value), arrival: vetTime(arrival), isOverdue: isOverdue === true };
}

/** Of a waiter on a board's own account, which can ask for no other board. */
export function vetWant(value: unknown): Want {
  const { isAdmin, groups, job, isInBatch, isUnlimited } = fieldsOf(value);
  const { index, size } = fieldsOf(job);
  return {
    ...vetShellUser(value),
    tags: [],
    skip: [],
    isAdmin: isAdmin === true,
    groups: vetTexts(groups, 130).slice(0, MAX_GROUPS),
    job: job ? { id: '', index: vetWhole(index), size: vetWhole(size) } : undefined,
    isInBatch: isInBatch === true,
    isUnlimited: isUnlimited === true,
  };
}

export function vetFacts(value: unknown): BoardFacts | undefined {
  const { tags, closed, areTagsUnknown, soleUser, allowed, reservations } = fieldsOf(value);
  if (!Array.isArray(tags) || (closed !== null && typeof closed !== 'string')) return undefined;
  return {
    tags: vetTexts(tags),
    closed: closed === null ? null : printable(excerpt(closed, 500)),
    ...(areTagsUnknown === true && closed !== null && { areTagsUnknown }),
    ...(typeof soleUser === 'string' && { soleUser }),
    ...(Array.isArray(allowed) && { allowed: vetTexts(allowed, 130) }),
    ...(Array.isArray(reservations) && { reservations: vetReservations(reservations) }),
  };
}
