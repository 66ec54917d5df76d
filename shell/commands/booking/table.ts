// The commands that keep a board for an exam or a demo. A lab has its own `reserve`, with a BOARD.
import type { CommandTable } from '../command.ts';

export const BOOKING_COMMANDS: CommandTable = {
  reservations: {
    args: '[--json]',
    summary: 'List the reservations that are not over',
    who: 'everyone',
    account: 'both',
    load: () => import('./reservations.ts'),
  },
  reserve: {
    args: 'USER|@GROUP FROM UNTIL',
    summary: 'Keep the board for a user or a group; a time is a date, now, or +2h',
    who: 'admin',
    load: () => import('./reserve.ts'),
  },
  unreserve: {
    args: 'ID',
    summary: 'End a reservation',
    who: 'admin',
    account: 'both',
    load: () => import('./unreserve.ts'),
  },
};
