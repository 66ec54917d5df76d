// The commands on uploaded files.
import { COMMAND } from '../../protocol.ts';
import type { Command } from '../command.ts';

export const FILE_COMMANDS: Readonly<Record<string, Command>> = {
  rsync: {
    args: '--server ...',
    summary: 'Receive files; your rsync sends this',
    who: 'everyone',
    isInternal: true,
    account: 'both',
    load: () => import('./rsync.ts'),
  },
  scp: {
    args: '-t TARGET',
    summary: 'Receive files; your scp -O sends this',
    who: 'everyone',
    isInternal: true,
    account: 'both',
    load: () => import('./scp.ts'),
  },
  'sftp-server': {
    summary: 'Receive, list and remove your files; sshd runs this for scp and sftp',
    who: 'everyone',
    isInternal: true,
    account: 'both',
    load: () => import('./sftp.ts'),
  },
  'show-lent': {
    summary: "Show the holder's files that the lab has just received; the lab sends this",
    who: 'everyone',
    isInternal: true,
    load: () => import('./show-lent.ts'),
  },
  [COMMAND.stage]: {
    args: '--server ...',
    summary: "Receive files for this connection's session to install",
    who: 'everyone',
    isInternal: true,
    account: 'both',
    load: () => import('./stage.ts'),
  },
  'withdraw-files': {
    args: 'PID',
    summary: "Take an ended turn's files out of TFTP; that turn's shell runs this",
    who: 'everyone',
    isInternal: true,
    load: () => import('./withdraw-files.ts'),
  },
  'make-private': {
    args: '[--dry-run]',
    summary: "Close the account's files to other accounts; adduser-novaboot runs this",
    who: 'everyone',
    isInternal: true,
    account: 'both',
    load: () => import('./make-private.ts'),
  },
  'list-files': {
    args: '[--json] [--everyone]',
    summary: "List the files that you have uploaded; admins may list everyone's",
    who: 'everyone',
    account: 'both',
    load: () => import('./list-files.ts'),
  },
  'remove-files': {
    args: '[--user=USER|--common] NAME...|--all',
    summary: "Remove files that you have uploaded; admins may remove anyone's",
    who: 'everyone',
    account: 'both',
    load: () => import('./remove-files.ts'),
  },
};
