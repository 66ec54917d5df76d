// Who has left a queue without a turn. It is the figure that tells an admin of too few boards.
import { recordHistory, secondsSince } from '../account/history.ts';
import type { Turn } from './turn.ts';

/** A shell has one wait. */
let isServedElsewhere = false;

/** The caller has got another board of a pool. */
export function noteServedElsewhere(): void {
  isServedElsewhere = true;
}

export function recordGivingUp({ caller, label, arrival }: Turn, command: string): void {
  if (isServedElsewhere) return;
  recordHistory(caller, {
    action: 'give-up',
    detail: command,
    label,
    waited: secondsSince(arrival),
  });
}
