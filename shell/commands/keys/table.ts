// The commands on users and their keys.
import type { Command } from '../command.ts';

export const KEY_COMMANDS: Readonly<Record<string, Command>> = {
  'add-key': {
    args: '[--admin] [--expires DATE] [--group=NAME]... NAME',
    summary: 'Let the public keys on stdin log in as NAME',
    who: 'admin',
    account: 'both',
    load: () => import('./add-key.ts'),
  },
  'import-keys': {
    args: '[--expires DATE] [--group=NAME] [--sync] [--skip-bad] [--dry-run]',
    summary: 'Add the names and keys of a roster or an authorized_keys on stdin, all or none',
    who: 'admin',
    account: 'both',
    load: () => import('./import-keys.ts'),
  },
  group: {
    args: '[--json] [NAME [add|remove [USER...]]]',
    summary: 'List the groups, or change one; without USER, the names come on stdin',
    who: 'admin',
    account: 'both',
    load: () => import('./group.ts'),
  },
  'list-keys': {
    args: '[--json]',
    summary: 'List the keys that may log in',
    who: 'admin',
    account: 'both',
    load: () => import('./list-keys.ts'),
  },
  'remove-key': {
    args: '[--purge] NAME|FINGERPRINT|--expired',
    summary:
      "Remove all of a user's keys, one key, or the expired keys; --purge also deletes files and logs",
    who: 'admin',
    account: 'both',
    load: () => import('./remove-key.ts'),
  },
};
