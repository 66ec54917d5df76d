// A shell that runs an admin's command for no caller, and outlives the shell that starts it.
import type { ChildProcess } from 'node:child_process';
import { ownProgram } from '../../process/installation.ts';
import { spawn } from '../../process/spawn.ts';
import { configPath } from '../account/config.ts';
import { homeFolder } from '../account/home.ts';

export interface UnattendedCommand {
  /** In brackets, which add-key refuses in a name. */
  readonly user: string;
  readonly command: string;
  /** The words of a program that starts the shell. */
  readonly through?: readonly string[];
  readonly input?: string;
}

/** The words that start the shell as sshd does for an admin's key. */
export function adminShell(user: string): string[] {
  return [...ownProgram('novaboot-shell'), '-c', `user ${user} admin`];
}

/** It inherits no variable that a user could have chosen. */
export function startDetached(
  [program = '', ...args]: readonly string[],
  { command, input }: Partial<UnattendedCommand> = {},
): ChildProcess {
  const { HOME, USER, LOGNAME, SHELL, PATH, TZ } = process.env;
  const env = {
    ...{ HOME, USER, LOGNAME, SHELL, PATH, TZ, NOVABOOT_SHELL_CONFIG: configPath() },
    SSH_ORIGINAL_COMMAND: command,
  };
  const child = spawn(program, args, {
    cwd: homeFolder(),
    env,
    stdio: [input === undefined ? 'ignore' : 'pipe', 'ignore', 'ignore'],
    detached: true,
  });
  child.on('error', () => {}).unref();
  child.stdin?.on('error', () => {}).end(input);
  return child;
}

export function startUnattended(command: UnattendedCommand): void {
  startDetached([...(command.through ?? []), ...adminShell(command.user)], command);
}
