// The commands that only older clients send: the Perl client, and that of the first release.
import { COMMAND } from '../../protocol.ts';
import type { CommandTable } from '../command.ts';

export const OLDER_CLIENTS_COMMANDS: CommandTable = {
  [COMMAND.claim]: {
    summary: 'Like console, but ask for a line of input before touching the board',
    who: 'everyone',
    isInternal: true,
    target: 'console',
    load: () => import('./claim.ts'),
  },
  [COMMAND.getConfig]: {
    args: '[--standby]',
    summary: 'Print the client options for this board',
    who: 'everyone',
    isInternal: true,
    load: () => import('./get-config.ts'),
  },
};
