// The commands that keep a board for an exam or a demo.
import type { CommandTable } from '../command.ts';

export const BOOKING_COMMANDS: CommandTable = {
  reservations: {
    args: '[--json]',
    summary: 'List the reservations that are not over',
    who: 'everyone',
    account: 'both',
    load: () => import('../reserve.ts'),
  },
  reserve: {
    args: 'USER|@GROUP FROM UNTIL',
    labArgs: 'BOARD USER|@GROUP FROM UNTIL',
    summary: 'Keep a board for a user or a group; a time is a date, now, or +2h',
    who: 'admin',
    account: 'both',
    load: () => import('../reserve.ts'),
  },
  unreserve: {
    args: 'ID',
    summary: 'End a reservation',
    who: 'admin',
    account: 'both',
    load: () => import('../reserve.ts'),
  },
};
