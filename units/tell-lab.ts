// Carries a board's event to its lab's notify_cmd, which runs as the lab. Root reads none of it.
import { exitOf } from '../process/exit.ts';
import { spawn } from '../process/spawn.ts';
import { labOf } from '../shell/account/membership.ts';
import { NOTIFY_USER } from '../shell/power/notify.ts';
import { adminShell } from '../shell/power/unattended.ts';
import { Failure } from '../text/failure.ts';
import { lookUpAccount } from './account.ts';

const PATH = '/usr/local/bin:/usr/bin:/bin';

export async function tellLabOf(board: string): Promise<void> {
  const lab = labOf(board);
  if (lab === undefined) throw new Failure(`${board} is in no lab`);
  const { uid, gid, home } = await lookUpAccount(lab);
  const asLab = [`--reuid=${uid}`, `--regid=${gid}`, '--init-groups'];
  const command = `notify --stdin --board=${board}`;
  // The board gets no output, which could show a webhook's secret, and shares no terminal.
  const shell = spawn('setpriv', [...asLab, 'env', '-C', home, ...adminShell(NOTIFY_USER)], {
    cwd: '/',
    env: { HOME: home, USER: lab, LOGNAME: lab, PATH, SSH_ORIGINAL_COMMAND: command },
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  process.stdin.pipe(shell.stdin.on('error', () => {}));
  const { status } = await exitOf(shell);
  process.stdin.destroy();
  if (status !== 0) throw new Failure(`${lab} was not told; its history says why`, status);
}
