// A shell that runs an admin's command for no caller, and outlives the shell that starts it.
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
export function startUnattended({ user, command, through = [], input }: UnattendedCommand): void {
  const { HOME, USER, LOGNAME, SHELL, PATH } = process.env;
  const env = {
    ...{ HOME, USER, LOGNAME, SHELL, PATH, NOVABOOT_SHELL_CONFIG: configPath() },
    SSH_ORIGINAL_COMMAND: command,
  };
  const [program = '', ...args] = [...through, ...adminShell(user)];
  const shell = spawn(program, args, {
    cwd: homeFolder(),
    env,
    stdio: [input === undefined ? 'ignore' : 'pipe', 'ignore', 'ignore'],
    detached: true,
  });
  shell.on('error', () => {}).unref();
  shell.stdin?.on('error', () => {}).end(input);
}
