// What the user's ~/.ssh/config makes of a name, as ssh itself works it out.
import { basename } from 'node:path';
import { ask } from '../../../../process/tool.ts';
import { findTool, requireTool } from '../../../runtime/tools.ts';

const SHELL_THAT_RUNS_COMMANDS = /^(a|ba|c|da|fi|k|mk|tc|z)?sh$/;

export interface SshConfig {
  readonly user?: string;
  /** The same for all names whose logins go to one sshd first. */
  readonly server: string;
  /** The same for all names whose logins end at one sshd. */
  readonly host: string;
  readonly isDirect: boolean;
  readonly mayAsk: boolean;
}

/** ssh runs a jump host's command with $SHELL, which for a service account may be /bin/false. */
export function sshVariables(): NodeJS.ProcessEnv {
  const shell = process.env.SHELL ?? '';
  return SHELL_THAT_RUNS_COMMANDS.test(basename(shell)) && findTool(shell)
    ? {}
    : { SHELL: '/bin/sh' };
}

/** A configuration that ssh cannot read gives the defaults; the login then names the fault. */
export async function readSshConfig(name: string): Promise<SshConfig> {
  const { output } = await ask([requireTool('ssh'), '-G', '--', name], sshVariables());
  const value = (keyword: string): string | undefined =>
    new RegExp(`^${keyword} (.*)`, 'im').exec(output)?.[1];
  const jumpHost = value('proxyjump');
  const address = `${value('hostname') ?? name} ${value('port')}`;
  return {
    user: value('user'),
    server: jumpHost ?? address,
    host: jumpHost ? `${address} ${jumpHost}` : address,
    isDirect: (jumpHost ?? value('proxycommand')) === undefined,
    mayAsk: value('batchmode') !== 'yes',
  };
}
