// idle_timeout, max_session and others' reservations. They end a turn only once a waiter insists. The
// warning comes before the limit whether or not anyone waits yet, since a later arrival insists at once.
import { startTimer } from '../../process/deadline.ts';
import { formatLocalTime } from '../../text/time.ts';
import { currentConfig, type ShellConfig } from '../account/config.ts';
import { formatSeconds } from '../account/quantities.ts';
import type { Reservation } from '../protocol.ts';
import { memberOf } from '../queue/access.ts';
import { idleTimeoutFor, maxSessionFor } from '../queue/lab-settings.ts';
import * as booked from '../queue/reservations.ts';
import type { Turn } from '../queue/turn.ts';

const LONGEST_WARNING_MS = 60_000;
const RESERVATION_WARNING_MS = 10 * 60_000;

interface Limit {
  readonly setting: string;
  readonly seconds: () => number;
  readonly startedAt: () => number;
  readonly describe: (time: string) => string;
}

function endFor(turn: Turn, cause: string, waiter: string): void {
  turn.presence.end(`your session was ended: ${cause} and ${waiter} is waiting`);
}

/** Returns the function to call whenever the limit has been set. */
function enforce(turn: Turn, { setting, seconds, startedAt, describe }: Limit): () => void {
  let timer: NodeJS.Timeout | undefined;
  let lastWarning: string | undefined;

  const review = (): void => {
    clearTimeout(timer);
    if (seconds() === Infinity) return turn.noteOverdue(setting, false);
    const description = `${describe(formatSeconds(seconds()))} (${setting})`;
    const warningMs = Math.min(LONGEST_WARNING_MS, (seconds() * 1000) / 3);
    const deadline = startedAt() + seconds() * 1000;
    const left = deadline - Date.now();
    const waiter = turn.nextUser;
    turn.noteOverdue(setting, left <= 0);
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
    if (Date.now() < startedAt() + seconds() * 1000) return review();
    endFor(turn, `${describe(formatSeconds(seconds()))} (${setting})`, waiter);
  });
  return review;
}

/** The limits follow the configuration and the holder's groups, which may change in a wait or a turn. */
export function enforceLimits(turn: Turn, atLogin: ShellConfig, groups: readonly string[]): void {
  let idleSeconds = Infinity;
  let maxSessionSeconds = Infinity;
  const reviews = [
    enforce(turn, {
      setting: 'idle_timeout',
      seconds: () => idleSeconds,
      startedAt: () => turn.idleSince,
      describe: (time) => `you may be idle for ${time}`,
    }),
    enforce(turn, {
      setting: 'max_session',
      seconds: () => maxSessionSeconds,
      startedAt: () => turn.since.getTime(),
      describe: (time) => `a session may last ${time}`,
    }),
  ];
  const apply = (config: ShellConfig, memberOfGroups: readonly string[]): void => {
    maxSessionSeconds = maxSessionFor(config, memberOfGroups);
    idleSeconds = idleTimeoutFor(config);
    turn.noteDeadline('max_session', turn.since.getTime() + maxSessionSeconds * 1000);
    for (const review of reviews) review();
  };
  const refresh = async (): Promise<void> =>
    apply(await currentConfig(atLogin), (await memberOf(turn.caller)).groups);
  apply(atLogin, groups);
  // Keys that cannot be read change no limit.
  const look = (): void => {
    refresh().catch(() => {});
  };
  // A limit matters only once someone waits.
  turn.on('review', look).on('waiter', look);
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
    turn.noteDeadline('reservation', Math.min(...ofOthers.map(({ from }) => Date.parse(from))));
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
