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

const onBoard: PlainCommand['load'] = () => import('./on-board.ts');

function switchOf(summary: string): PlainCommand {
  return {
    args: '[BOARD]',
    summary: `${summary}, in your turn; by default the one that this connection holds`,
    who: 'everyone',
    usesBoard: true,
    load: onBoard,
  };
}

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
  [COMMAND.reset]: switchOf('Reset a board'),
  [COMMAND.on]: switchOf('Switch a board on'),
  [COMMAND.off]: switchOf('Switch a board off'),
  [COMMAND.break]: {
    summary: "Send a serial break; needs this connection's console",
    who: 'everyone',
    usesBoard: true,
    load: () => import('./held.ts'),
  },
  [COMMAND.connect]: {
    args: 'NAME',
    summary: "Connect to another of the board's streams; needs this connection's console",
    who: 'everyone',
    usesBoard: true,
    load: () => import('./held.ts'),
  },
  [COMMAND.status]: {
    args: '[--json|--metrics]',
    summary: 'Show each board with its tags and holder, and who waits',
    who: 'everyone',
    load: () => import('../status.ts'),
  },
  review: {
    summary: 'Tell the scheduler that a board has joined or left',
    who: 'everyone',
    isInternal: true,
    load: () => import('./review.ts'),
  },
  watch: {
    args: '[--raw] BOARD',
    summary: "Follow the console of a board's holder, read-only",
    who: 'admin',
    isLeftToBoard: true,
    load: onBoard,
  },
  check: {
    args: '[[--live] BOARD]',
    summary: "Test the lab's set-up, or a board's; with --live, wait your turn and try that board",
    who: 'admin',
    load: onBoard,
  },
  health: {
    args: 'BOARD',
    summary: "Wait your turn, run a board's health_cmd, and close or open it by the result",
    who: 'admin',
    load: onBoard,
  },
  kick: {
    args: 'USER|BOARD',
    summary: "End all of USER's sessions and waits, on every board, or the turn of BOARD's holder",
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
