// The commands that a lab account has in place of a board's. It also has each row of ../table.ts
// whose `account` says so.
import { COMMAND } from '../../protocol.ts';
import type { CommandTable, PlainCommand } from '../command.ts';

/** What a login without a command runs. */
export const LAB_LOGIN: PlainCommand = {
  args: '[--tag=NAME]...',
  summary: "Wait for a board, then run that board's default command",
  who: 'everyone',
  usesBoard: true,
  load: () => import('./console.ts'),
};

/** They go to the board that the caller's SSH connection holds. */
const FOR_HELD_BOARD = [COMMAND.reset, COMMAND.on, COMMAND.off, COMMAND.break, COMMAND.connect];

export const LAB_COMMANDS: CommandTable = {
  [COMMAND.console]: {
    ...LAB_LOGIN,
    summary: 'Wait for a board with these tags, then connect to its console',
  },
  [COMMAND.session]: {
    summary: "Wait for a board, then run the client's session on it",
    who: 'everyone',
    isInternal: true,
    load: () => import('./session.ts'),
  },
  [COMMAND.getConfig]: {
    args: '[--any] [--tag=NAME]...',
    summary: 'Print the client options for the held board, or else for the first that suits',
    who: 'everyone',
    isInternal: true,
    load: () => import('./get-config.ts'),
  },
  ...Object.fromEntries(
    FOR_HELD_BOARD.map((name) => [
      name,
      {
        summary: `Run ${name} on the board that this SSH connection holds`,
        who: 'everyone',
        isInternal: true,
        load: () => import('./held.ts'),
      } satisfies PlainCommand,
    ]),
  ),
  [COMMAND.status]: {
    args: '[--json|--metrics]',
    summary: 'Show each board with its tags and holder, and who waits',
    who: 'everyone',
    load: () => import('./status.ts'),
  },
  review: {
    summary: 'Tell the scheduler that a board has joined or left',
    who: 'everyone',
    isInternal: true,
    load: () => import('./review.ts'),
  },
  kick: {
    args: 'USER',
    summary: "End all of USER's sessions and waits, on every board",
    who: 'admin',
    load: () => import('../kick.ts'),
  },
  close: {
    args: 'BOARD REASON',
    summary: 'Take a board out of service',
    who: 'admin',
    load: () => import('./service.ts'),
  },
  open: {
    args: 'BOARD',
    summary: 'Put a board back in service',
    who: 'admin',
    load: () => import('./service.ts'),
  },
};
