// A holder, as someone else's reservation comes near. Like a limit, it ends the turn only once one
// of its owners waits.
import { startTimer } from '../../process/deadline.ts';
import { formatLocalTime } from '../../text/time.ts';
import type { Reservation } from '../protocol.ts';
import {
  describeReservation,
  readReservations,
  reservationInForce,
  untilNextChange,
} from './reservations.ts';
import type { Turn } from './turn.ts';

const WARNING_MS = 10 * 60_000;
/** The console's first line goes first. */
const START_MS = 50;

/** `names` are the holder's, as a reservation would give them. */
export function enforceReservations(turn: Turn, names: readonly string[]): void {
  const ofOthers = (): Reservation[] =>
    readReservations().filter(({ owner }) => !names.includes(owner));
  const warned = new Set<string>();
  let timer: NodeJS.Timeout | undefined;

  const review = (): void => {
    clearTimeout(timer);
    const reservations = ofOthers();
    const untilWarning = ({ from }: Reservation): number =>
      Date.parse(from) - WARNING_MS - Date.now();
    for (const reservation of reservations) {
      if (untilWarning(reservation) > 0 || warned.has(reservation.id)) continue;
      warned.add(reservation.id);
      const what = `the board is reserved ${describeReservation(reservation)}`;
      turn.notify(`warning: ${what}; in that time your session ends once they wait for it`);
    }
    if (reservationInForce(reservations) && turn.nextUser !== undefined)
      turn.followers.hint('overdue');
    const warnings = reservations.map(untilWarning).filter((left) => left > 0);
    const next = Math.min(untilNextChange(reservations), ...warnings);
    if (next < Infinity) timer = startTimer(next, review);
  };
  turn.on('waiter', review);
  turn.onReview = review;
  turn.followers.on('insist', (waiter, isOwner) => {
    const { owner, until } = reservationInForce(ofOthers()) ?? {};
    if (!until || !(isOwner || owner === waiter)) return;
    const what = `the board is reserved for ${owner} until ${formatLocalTime(until)}`;
    turn.presence.end(`your session was ended: ${what} and ${waiter} is waiting`);
  });
  timer = startTimer(START_MS, review);
}
