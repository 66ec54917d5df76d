// A board's reservations: one file each, so that one can be ended even on a full disk. They end by
// the clock, and the file of one that is over means nothing.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { excerpt, printable } from '../../text/printable.ts';
import { formatLocalTime } from '../../text/time.ts';
import { statePath } from '../account/home.ts';
import type { Reservation } from '../protocol.ts';

export const reservationsFolder = (): string => statePath('reservations');

/** Takes only what is safe to show from a value that a board's admin may have made up. */
export function vetReservation(value: unknown): Reservation | undefined {
  const { id, owner, from, until } = Object(value) as Record<string, unknown>;
  const start = new Date(String(from)).toJSON() as string | null;
  const end = new Date(String(until)).toJSON() as string | null;
  if (typeof id !== 'string' || !/^\w{1,32}$/.test(id) || !start || !end) return undefined;
  if (typeof owner !== 'string' || !/^\S+$/.test(owner)) return undefined;
  return { id, owner: printable(excerpt(owner, 130)), from: start, until: end };
}

export function vetReservations(value: unknown): Reservation[] {
  return Array.isArray(value) ? value.flatMap((one) => vetReservation(one) ?? []) : [];
}

/** Each file, with its reservation unless it is damaged. */
export function readReservationFiles(): { path: string; reservation?: Reservation }[] {
  const folder = reservationsFolder();
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names
    .filter((name) => name.endsWith('.json'))
    .map((name) => {
      const path = `${folder}/${name}`;
      try {
        return { path, reservation: vetReservation(JSON.parse(readFileSync(path, 'utf8'))) };
      } catch {
        return { path };
      }
    });
}

export function isOver({ until }: Reservation): boolean {
  return Date.parse(until) <= Date.now();
}

/** Our own board's that are not over, the earliest first. */
export function readReservations(): Reservation[] {
  return readReservationFiles()
    .flatMap(({ reservation }) => (reservation && !isOver(reservation) ? reservation : []))
    .sort((one, other) => Date.parse(one.from) - Date.parse(other.from));
}

export function reservationInForce(
  reservations: readonly Reservation[] = [],
  now: number = Date.now(),
): Reservation | undefined {
  return reservations.find(({ from, until }) => Date.parse(from) <= now && now < Date.parse(until));
}

/** The next time at which one of them begins or ends. */
export function nextChange(reservations: readonly Reservation[], now: number): number {
  const times = reservations.flatMap(({ from, until }) => [Date.parse(from), Date.parse(until)]);
  return Math.min(...times.filter((time) => time > now));
}

/** "for @exam from 2031-06-30_09:00:00 until 2031-06-30_11:00:00" */
export function describeReservation({ owner, from, until }: Reservation): string {
  const start = Date.parse(from) > Date.now() ? ` from ${formatLocalTime(from)}` : '';
  return `for ${owner}${start} until ${formatLocalTime(until)}`;
}

/** `what` is from describeReservation. */
export function describeBooking(boards: readonly string[], what: string): string {
  return `${boards.join(', ')} ${boards.length > 1 ? 'are' : 'is'} reserved ${what}`;
}
