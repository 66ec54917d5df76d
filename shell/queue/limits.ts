// idle_timeout and max_session. They end a session only while someone waits. The warning comes
// before the limit whether or not anyone waits yet, since a later arrival ends the session at once.
import { startTimer } from '../../process/deadline.ts';
import type { ShellConfig } from '../account/config.ts';
import { formatSeconds } from '../account/quantities.ts';
import type { Turn } from './turn.ts';

const LONGEST_WARNING_MS = 60_000;

interface Limit {
  readonly seconds: number;
  readonly startedAt: () => number;
  readonly description: string;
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
    // The waiter is asked first: it may have left, or a lab may have another board for it.
    if (left <= 0 && waiter !== undefined) turn.followers.hint('overdue');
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
  turn.followers.on('insist', (waiter) => {
    if (Date.now() < startedAt() + seconds * 1000) return;
    turn.presence.end(`your session was ended: ${description} and ${waiter} is waiting`);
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
