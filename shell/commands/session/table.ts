// The commands that open a console.
import { COMMAND } from '../../protocol.ts';
import type { Command, TurnCommand } from '../command.ts';

/** What a login without a command runs. */
export const LOGIN: TurnCommand = {
  summary: "Run the board's default command, or else open the console",
  who: 'everyone',
  turn: 'console',
  load: () => import('./login.ts'),
};

export const SESSION_COMMANDS: Readonly<Record<string, Command>> = {
  [COMMAND.console]: {
    summary: "Wait your turn, then connect to the board's console",
    who: 'everyone',
    turn: 'console',
    load: () => import('./console.ts'),
  },
  [COMMAND.session]: {
    args: '[--open] [--term=NAME] [--tag=NAME]... [--skip=BOARD]... [--size=BYTES]',
    summary: "The console and the steps of a boot, in the frames of novaboot's client",
    who: 'everyone',
    isInternal: true,
    turn: 'console',
    load: () => import('./session.ts'),
  },
};
