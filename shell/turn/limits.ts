// idle_timeout, max_session and others' reservations. They end a turn only once a waiter insists. The
// warning comes before the limit whether or not anyone waits yet, since a later arrival insists at once.
import { startTimer } from '../../process/deadline.ts';
import { formatLocalTime } from '../../text/time.ts';
import type { ShellConfig } from '../account/config.ts';
import { formatSeconds } from '../account/quantities.ts';
import type { Reservation } from '../protocol.ts';
import { memberOf } from '../queue/access.ts';
import * as booked from '../queue/reservations.ts';
import type { Turn } from '../queue/turn.ts';

const LONGEST_WARNING_MS = 60_000;
const RESERVATION_WARNING_MS = 10 * 60_000;

interface Limit {
  readonly seconds: number;
  readonly startedAt: () => number;
  readonly description: string;
}

function endFor(turn: Turn, cause: string, waiter: string): void {
  turn.presence.end(`your session was ended: ${cause} and ${waiter} is waiting`);
}

function enforce(turn: Turn, { seconds, startedAt, description }: Limit): void {
  const warningMs = Math.min(LONGEST_WARNING_MS, (seconds * 1000) / 3);
  let timer: NodeJS.Timeout | undefined;
  let lastWarning: string | undefined;

  const review = (): void => {
    clearTimeout(timer);
    const deadline = startedAt() + seconds * 1000;
    const left = deadline - Date.now();
    const waiter = turn.nextUser;
    turn.noteOverdue(description, left <= 0);
    const warning = `${deadline} ${waiter === undefined}`;
    // On a busy server, the timer may come only after a short limit has passed.
    const isLate = left <= 0 && lastWarning === undefined && waiter === undefined;
    if (isLate || (left > 0 && left <= warningMs && warning !== lastWarning)) {
      lastWarning = warning;
      const when = `in ${formatSeconds(Math.max(1, Math.round(left / 1000)))}`;
      if (waiter !== undefined) {
        turn.notify(
          `warning: your session will end ${when}: ${description} and ${waiter} is waiting`,
        );
      } else {
        turn.notify(`${description}; starting ${when}, anyone who queues gets the board at once`);
      }
    }
    // Past the limit, look again now and then: activity may have moved an idle deadline.
    timer = startTimer(left > warningMs ? left - warningMs : left > 0 ? left : warningMs, review);
  };
  turn.on('waiter', review);
  turn.on('insist', (waiter) => {
    if (Date.now() >= startedAt() + seconds * 1000) endFor(turn, description, waiter);
    else review();
  });
  review();
}

export function enforceLimits(turn: Turn, config: ShellConfig): void {
  const limits: Limit[] = [
    {
      seconds: config.idleSeconds,
      startedAt: () => turn.idleSince,
      description: `you may be idle for ${formatSeconds(config.idleSeconds)} (idle_timeout)`,
    },
    {
      seconds: config.maxSessionSeconds,
      startedAt: () => turn.since.getTime(),
      description: `a session may last ${formatSeconds(config.maxSessionSeconds)} (max_session)`,
    },
  ];
  for (const limit of limits) if (limit.seconds < Infinity) enforce(turn, limit);
}

/** During a reservation, the scheduler lets only its owners insist. */
export function enforceReservations(turn: Turn): void {
  const warned = new Set<string>();
  const warningTime = ({ from }: Reservation): number => Date.parse(from) - RESERVATION_WARNING_MS;
  let timer: NodeJS.Timeout | undefined;

  const review = async (insisting?: string): Promise<void> => {
    const all = booked.readReservations();
    // The holder's groups may have changed during the turn.
    const names = all.length > 0 ? (await memberOf(turn.caller)).names : [];
    const ofOthers = all.filter(({ owner }) => !names.includes(owner));
    const now = Date.now();
    for (const reservation of ofOthers) {
      if (warningTime(reservation) > now || warned.has(reservation.id)) continue;
      warned.add(reservation.id);
      const what = `the board is reserved ${booked.describeReservation(reservation)}`;
      turn.notify(`warning: ${what}; in that time your session ends once they wait for it`);
    }
    const inForce = booked.reservationInForce(ofOthers, now);
    turn.noteOverdue('reservation', inForce !== undefined);
    if (inForce && insisting !== undefined) {
      const until = formatLocalTime(inForce.until);
      endFor(turn, `the board is reserved for ${inForce.owner} until ${until}`, insisting);
    }
    const warnings = ofOthers.map(warningTime).filter((time) => time > now);
    clearTimeout(timer);
    timer = startTimer(Math.min(booked.nextChange(ofOthers, now), ...warnings) - now, look);
  };
  // Keys that cannot be read end no turn.
  const look = (insisting?: string): void => {
    review(insisting).catch(() => {});
  };
  turn
    .on('insist', look)
    .on('review', look)
    .on('waiter', () => look());
  look();
}
