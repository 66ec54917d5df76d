// Every command, with who may run it and whether it needs the target. Dispatch, the permission
// check and `help` all come from here. A command's file is loaded only when it runs.
import { COMMAND } from '../protocol.ts';
import type { Command, TargetCommand } from './command.ts';

/** What a login without a command runs. */
export const LOGIN: TargetCommand = {
  summary: "Run the board's default command, or else open the console",
  who: 'everyone',
  target: 'console',
  load: () => import('./login.ts'),
};

export const COMMANDS: Readonly<Record<string, Command>> = {
  [COMMAND.console]: {
    summary: "Wait your turn, then connect to the board's console",
    who: 'everyone',
    target: 'console',
    load: () => import('./console.ts'),
  },
  [COMMAND.claim]: {
    summary: 'The same, but ask for a line of input before touching the board',
    who: 'everyone',
    target: 'console',
    load: () => import('./claim.ts'),
  },
  [COMMAND.reset]: {
    summary: 'Reset the board',
    who: 'everyone',
    target: 'action',
    load: () => import('./reset.ts'),
  },
  [COMMAND.on]: {
    summary: 'Switch the board on',
    who: 'everyone',
    target: 'action',
    load: () => import('./on.ts'),
  },
  [COMMAND.off]: {
    summary: 'Switch the board off',
    who: 'everyone',
    target: 'action',
    load: () => import('./off.ts'),
  },
  rsync: {
    args: '--server ...',
    summary: 'Receive files into tftproot; your rsync sends this',
    who: 'everyone',
    target: 'action',
    load: () => import('./rsync.ts'),
  },
  [COMMAND.getConfig]: {
    args: '[--standby]',
    summary: 'Print the client options for this board',
    who: 'everyone',
    load: () => import('./get-config.ts'),
  },
  [COMMAND.status]: {
    args: '[--json]',
    summary: 'Show who holds the board and who waits',
    who: 'everyone',
    load: () => import('./status.ts'),
  },
  log: {
    args: '[--raw] [USER]',
    summary: 'Print the console output of your last session; admins may name a user',
    who: 'everyone',
    load: () => import('./log.ts'),
  },
  help: { summary: 'Print this list', who: 'everyone', load: () => import('./help.ts') },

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
  history: {
    args: '[--json]',
    summary: 'List who held the board, and what admins did',
    who: 'admin',
    load: () => import('./history.ts'),
  },
  'add-key': {
    args: '[--admin] [--expires DATE] NAME',
    summary: 'Let the public keys on stdin log in as NAME',
    who: 'admin',
    load: () => import('./add-key.ts'),
  },
  'import-keys': {
    summary: 'Add the names and keys of a roster on stdin, all or none',
    who: 'admin',
    load: () => import('./import-keys.ts'),
  },
  'list-keys': {
    args: '[--json]',
    summary: 'List the keys that may log in',
    who: 'admin',
    load: () => import('./list-keys.ts'),
  },
  'remove-key': {
    args: 'NAME|FINGERPRINT',
    summary: "Remove all of a user's keys, or one key",
    who: 'admin',
    load: () => import('./remove-key.ts'),
  },
  check: {
    summary: "Test the account's set-up without touching the board",
    who: 'admin',
    load: () => import('./check.ts'),
  },
  shell: { summary: 'Run a real shell', who: 'admin', load: () => import('./shell.ts') },
};
