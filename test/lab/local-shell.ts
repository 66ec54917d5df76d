// novaboot-shell without sshd: on pipes, with a scratch folder as its home.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { built, scratchFolder, start, type StartOptions } from './program.ts';

export function localShell(config: string | Buffer) {
  const home = scratchFolder();
  writeFileSync(join(home, '.novaboot-shell'), config);
  const startShell = (args: string[], options: StartOptions = {}) =>
    start([built('novaboot-shell'), ...args], {
      cwd: home,
      ...options,
      env: { HOME: home, ...options.env },
    });
  return {
    home,
    start: startShell,
    run: (args: string[], options: StartOptions = {}) =>
      startShell(args, { input: '', ...options }).exited,
    /** As sshd runs a key's forced command. */
    runAs: (user: string, command: string) =>
      startShell(['-c', `user ${user}`], { input: '', env: { SSH_ORIGINAL_COMMAND: command } })
        .exited,
  };
}
