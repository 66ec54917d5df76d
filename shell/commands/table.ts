// Every command, with who may run it and whether it needs the board. Dispatch, the permission
// check and `help` all come from here. A command's file is loaded only when it runs.
import { COMMAND } from '../protocol.ts';
import type { CommandTable } from './command.ts';
import { FILE_COMMANDS } from './uploads/table.ts';
import { KEY_COMMANDS } from './keys/table.ts';
import { SESSION_COMMANDS } from './session/table.ts';

export const COMMANDS: CommandTable = {
  ...SESSION_COMMANDS,
  boot: {
    args: 'FILE... [OPTION]... [-- ARGUMENTS]',
    summary: 'Wait your turn, then boot your uploaded image; - is stdin',
    who: 'everyone',
    account: 'both',
    usesBoard: true,
    describeOptions: async () => (await import('./boot/command-line.ts')).describeOptions(),
    load: () => import('./boot/boot.ts'),
  },
  [COMMAND.getConfig]: {
    summary: 'Print the client options for this board',
    who: 'everyone',
    isInternal: true,
    load: () => import('./perl-client.ts'),
  },
  [COMMAND.reset]: {
    summary: 'Reset the board',
    who: 'everyone',
    turn: 'action',
    load: () => import('./reset.ts'),
  },
  [COMMAND.on]: {
    summary: 'Switch the board on',
    who: 'everyone',
    turn: 'action',
    load: () => import('./on.ts'),
  },
  [COMMAND.off]: {
    summary: 'Switch the board off',
    who: 'everyone',
    turn: 'action',
    load: () => import('./off.ts'),
  },
  [COMMAND.break]: {
    summary: "Send a serial break; needs this connection's console",
    who: 'everyone',
    turn: 'holder',
    load: () => import('./break.ts'),
  },
  [COMMAND.connect]: {
    args: 'NAME',
    summary: "Connect to another of the board's streams; needs this connection's console",
    who: 'everyone',
    turn: 'holder',
    load: () => import('./connect.ts'),
  },
  ...FILE_COMMANDS,
  [COMMAND.status]: {
    args: '[--json|--metrics]',
    summary: 'Show who holds the board and who waits',
    who: 'everyone',
    load: () => import('./status.ts'),
  },
  turns: {
    args: '[--user=USER] [--board=BOARD] [--since=TIME] [--until=TIME] [--json|--csv]',
    summary: "List your turns and how they ended; admins see everyone's",
    who: 'everyone',
    account: 'both',
    load: () => import('./turns.ts'),
  },
  log: {
    args: '[--raw] [USER|--turn=ID]',
    summary: "Print a turn's console, by default your last; admins may name a user",
    who: 'everyone',
    account: 'both',
    load: () => import('./log.ts'),
  },
  help: {
    args: '[COMMAND]',
    summary: 'Print this list, or the help of one command',
    who: 'everyone',
    account: 'both',
    load: () => import('./help.ts'),
  },

  watch: {
    args: '[--raw]',
    summary: "Follow the holder's console, read-only",
    who: 'admin',
    isOpened: (config) => config.anyoneMayWatch,
    load: () => import('./watch.ts'),
  },
  kick: {
    args: '[USER]',
    summary: "End the holder's session, or USER's",
    who: 'admin',
    load: () => import('./kick.ts'),
  },
  close: {
    args: 'REASON',
    summary: 'Take the board out of service for all but admins',
    who: 'admin',
    load: () => import('./close.ts'),
  },
  open: {
    summary: 'Put the board back in service',
    who: 'admin',
    load: () => import('./open.ts'),
  },
  reservations: {
    args: '[--json]',
    summary: 'List the reservations that are not over',
    who: 'everyone',
    account: 'both',
    load: () => import('./reserve.ts'),
  },
  reserve: {
    args: 'USER|@GROUP FROM UNTIL',
    labArgs: 'all|BOARD... USER|@GROUP FROM UNTIL',
    summary: 'Keep boards for a user or a group, all or none; a time is a date, now, or +2h',
    who: 'admin',
    account: 'both',
    load: () => import('./reserve.ts'),
  },
  unreserve: {
    args: 'ID',
    summary: 'End a reservation, on all its boards',
    who: 'admin',
    account: 'both',
    load: () => import('./reserve.ts'),
  },
  history: {
    args: '[--json]',
    labArgs: '[--json] [BOARD]',
    summary: 'List who held a board, and what admins did',
    who: 'admin',
    account: 'both',
    load: () => import('./history.ts'),
  },
  usage: {
    args: '[--since=TIME] [--until=TIME] [--json]',
    summary: 'Chart how full the boards were, and sum up hours and waits; a time is a date, or 7d',
    who: 'admin',
    account: 'both',
    load: () => import('./usage.ts'),
  },
  probe: {
    summary: "Tell the board's lab whether the board is free",
    who: 'everyone',
    isInternal: true,
    load: () => import('./probe.ts'),
  },
  ...KEY_COMMANDS,
  purge: {
    args: 'USER...',
    summary: "Delete users' uploads and logs, as remove-key --purge does",
    who: 'admin',
    isInternal: true,
    load: () => import('./purge.ts'),
  },
  notify: {
    summary: 'Send a test event to notify_cmd',
    who: 'admin',
    account: 'both',
    load: () => import('./notify.ts'),
  },
  check: {
    args: '[--live]',
    summary: "Test the account's set-up; with --live, wait your turn and try the board itself",
    who: 'admin',
    load: () => import('./check.ts'),
  },
  health: {
    summary: 'Wait your turn, run health_cmd, and close or open the board by its result',
    who: 'admin',
    turn: 'console',
    isUnlimited: true,
    load: () => import('./health.ts'),
  },
  shell: {
    summary: 'Run a real shell',
    who: 'admin',
    account: 'both',
    load: () => import('./shell.ts'),
  },
};
