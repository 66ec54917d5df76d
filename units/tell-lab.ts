// What a board needs done as its lab. Root reads none of what passes between the two.
import { exitOf } from '../process/exit.ts';
import { ownProgram } from '../process/installation.ts';
import { spawn } from '../process/spawn.ts';
import { labOf } from '../shell/account/membership.ts';
import { NOTIFY_USER } from '../shell/power/notify.ts';
import { adminShell } from '../shell/power/unattended.ts';
import { Failure } from '../text/failure.ts';
import { lookUpAccount } from './account.ts';

const PATH = '/usr/local/bin:/usr/bin:/bin';

/** Passes our stdin on, and resolves to the exit status. */
async function runAsLabOf(board: string, words: string[], command?: string): Promise<number> {
  const lab = labOf(board);
  if (lab === undefined) throw new Failure(`${board} is in no lab`);
  const { uid, gid, home } = await lookUpAccount(lab);
  const asLab = [`--reuid=${uid}`, `--regid=${gid}`, '--init-groups'];
  // The board gets no output, which could show a webhook's secret, and shares no terminal.
  const shell = spawn('setpriv', [...asLab, 'env', '-C', home, ...words], {
    cwd: '/',
    env: { HOME: home, USER: lab, LOGNAME: lab, PATH, SSH_ORIGINAL_COMMAND: command },
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  process.stdin.pipe(shell.stdin.on('error', () => {}));
  const { status } = await exitOf(shell);
  process.stdin.destroy();
  return status;
}

/** Carries a board's event to its lab's notify_cmd. */
export async function tellLabOf(board: string): Promise<void> {
  const command = `notify --stdin --board=${board}`;
  const status = await runAsLabOf(board, adminShell(NOTIFY_USER), command);
  if (status !== 0) throw new Failure(`${labOf(board)} was not told; its history says why`, status);
}

export async function wakeLabOf(board: string): Promise<void> {
  const status = await runAsLabOf(board, [...ownProgram('scheduler'), '--wake']);
  if (status !== 0) throw new Failure(`the scheduler of ${labOf(board)} did not start`, status);
}
