// The two files that open a lab's boards to it: a sudo rule, and sshd's way to the lab's keys.
// Both are made from the lab's list of boards, so writing them again mends them.
import { existsSync, rmSync } from 'node:fs';
import { ownProgram } from '../process/installation.ts';
import { boardsOf } from '../shell/account/membership.ts';
import { keyFilePath } from '../shell/keys/key-paths.ts';
import { labKeysCommand } from '../shell/keys/lab-keys.ts';
import { GROUP } from '../shell/power/systemd-names.ts';
import { Failure } from '../text/failure.ts';
import { checkSshdDropIn, checkSudoRule } from './host-checks.ts';
import { type HostFile, install } from './host-files.ts';
import { loginShell } from './installation.ts';
import { attempt } from './run.ts';
import { reloadSshd, sshdSettings } from './sshd.ts';
import type { Account } from './unix-account.ts';

const HEADING = '# adduser-novaboot writes this file, and overwrites any change.\n';

const sudoRulePath = (lab: string): string => `/etc/sudoers.d/novaboot-lab-${lab}`;
const sshdDropInPath = (lab: string): string => `/etc/ssh/sshd_config.d/novaboot-lab-${lab}.conf`;

/** With a terminal or a log of its own, sudo would stand between the user and the console. */
async function sudoSettings(): Promise<string> {
  const { output, errors } = await attempt('sudo', '--version');
  // sudo-rs refuses a file that names a setting which it lacks.
  const more = (output + errors).includes('sudo-rs')
    ? ''
    : ', !requiretty, !log_input, !log_output';
  return `env_reset, !lecture, !use_pty${more}`;
}

async function sudoRule({ name }: Account, boards: readonly string[]): Promise<HostFile> {
  const shells = new Set([loginShell(), ownProgram('novaboot-shell')[1]]);
  const runAs = boards.map((board) => `"${board}"`).join(', ');
  const content = `${HEADING}\
Defaults:"${name}" ${await sudoSettings()}
"${name}" ALL = (${runAs}) NOPASSWD: ${[...shells].join(', ')}
`;
  return { path: sudoRulePath(name), mode: 0o440, content };
}

/** The lab reads its own keys, so a link in their place shows its admin nothing of root's. */
function sshdDropIn({ name, home }: Account, boards: readonly string[]): HostFile {
  const content = `${HEADING}\
Match User ${boards.join(',')} Group ${GROUP}
\tAuthorizedKeysCommand ${labKeysCommand(keyFilePath(home))}
\tAuthorizedKeysCommandUser ${name}
`;
  return { path: sshdDropInPath(name), mode: 0o644, content };
}

/** A lab with no boards has none. */
export async function accessFiles(lab: Account): Promise<[sudo: HostFile, sshd: HostFile] | []> {
  const boards = boardsOf(lab.name);
  return boards.length > 0 ? [await sudoRule(lab, boards), sshdDropIn(lab, boards)] : [];
}

export async function removeAccess(lab: string): Promise<void> {
  const paths = [sudoRulePath(lab), sshdDropInPath(lab)].filter((path) => existsSync(path));
  for (const path of paths) rmSync(path);
  if (paths.length > 0) await reloadSshd();
}

export async function writeAccess(lab: Account): Promise<void> {
  const [sudo, sshd] = await accessFiles(lab);
  if (!sudo || !sshd) return removeAccess(lab.name);
  await checkSudoRule(sudo);
  await checkSshdDropIn(sshd);
  await install(sudo);
  await install(sshd);
  await reloadSshd();
}

/** Undefined if sshd has none for this account. */
export async function keysCommandOf(account: string): Promise<string | undefined> {
  const command = (await sshdSettings(account)).get('authorizedkeyscommand');
  return command === 'none' ? undefined : command;
}

/** Asks sshd and sudo themselves, since the site's own files may override ours. */
export async function requireAccess(lab: Account, board: string): Promise<void> {
  const settings = await sshdSettings(board);
  const [command, user] = ['', 'user'].map((end) => settings.get(`authorizedkeyscommand${end}`));
  if (command !== labKeysCommand(keyFilePath(lab.home)) || user !== lab.name) {
    throw new Failure(
      `sshd's own configuration overrides ${sshdDropInPath(lab.name)} with AuthorizedKeysCommand ` +
        `${command}, run as ${user}; leave ${board} out of that Match block`,
    );
  }
  const question = ['--list', `--other-user=${lab.name}`, `--user=${board}`, loginShell()];
  if (!(await attempt('sudo', ...question)).succeeded) {
    throw new Failure(
      `sudo does not follow ${sudoRulePath(lab.name)}; see sudo --list --other-user=${lab.name}`,
    );
  }
}
