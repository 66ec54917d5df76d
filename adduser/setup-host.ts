// adduser-novaboot --setup-host [--dry-run]
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { allLabs } from '../shell/account/membership.ts';
import { GROUP, powerHelper } from '../shell/power/systemd-names.ts';
import { systemdIsRunning } from '../shell/power/systemd-query.ts';
import { checkSshdDropIn, checkSudoRule } from './host-checks.ts';
import { type HostFile, hostFiles, install, SSHD_DROP_IN, SUDO_RULE } from './host-files.ts';
import {
  DEBIAN_INSTALLATION,
  loginShell,
  requireTrustworthy,
  thisInstallation,
} from './installation.ts';
import { accessFiles } from './lab-access.ts';
import { run } from './run.ts';
import { reloadSshd } from './sshd.ts';
import { type Account, findAccount, findGroupId, listOurAccounts } from './unix-account.ts';

const SHELLS = '/etc/shells';

interface HostStep {
  readonly description: string;
  readonly apply: () => unknown;
}

const textOf = (path: string): string => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : '');

function isInstalled({ path, mode, content }: HostFile): boolean {
  const stats = fs.lstatSync(path, { throwIfNoEntry: false });
  return stats?.uid === 0 && (stats.mode & 0o7777) === mode && textOf(path) === content;
}

async function reloadServices(): Promise<void> {
  if (systemdIsRunning()) await run('systemctl', 'daemon-reload');
  await reloadSshd();
}

async function filesOfLabs(): Promise<HostFile[]> {
  const labs = await Promise.all(allLabs().map(findAccount));
  return (await Promise.all(labs.filter((lab) => lab !== undefined).map(accessFiles))).flat();
}

async function judge(files: readonly HostFile[]): Promise<void> {
  for (const file of files) {
    if (dirname(file.path) === dirname(SUDO_RULE)) await checkSudoRule(file);
    if (dirname(file.path) === dirname(SSHD_DROP_IN)) await checkSshdDropIn(file);
  }
}

async function missingSteps(files: readonly HostFile[]): Promise<HostStep[]> {
  const steps: HostStep[] = [];
  if ((await findGroupId(GROUP)) === undefined) {
    const apply = (): Promise<string> => run('groupadd', '--system', GROUP);
    steps.push({ description: `create the group ${GROUP}`, apply });
  }
  for (const file of files.filter((file) => !isInstalled(file))) {
    steps.push({ description: `write ${file.path}`, apply: () => install(file) });
  }
  const shell = loginShell();
  const shells = textOf(SHELLS);
  if (!shells.split('\n').includes(shell)) {
    const apply = (): void =>
      fs.appendFileSync(SHELLS, `${/[^\n]$/.test(shells) ? '\n' : ''}${shell}\n`);
    steps.push({ description: `add ${shell} to ${SHELLS}`, apply });
  }
  return steps;
}

/** npm's units would hide the package's, and the accounts would go on running npm's programs. */
async function takeoverSteps(): Promise<HostStep[]> {
  const shell = loginShell();
  const hasNpmsShell = ({ shell: old }: Account): boolean =>
    !fs.existsSync(old) || /\/node_modules\/.*\.cjs$/.test(fs.realpathSync(old));
  const accounts = (await listOurAccounts()).filter(hasNpmsShell);
  // Of these files only the paths matter, which are the same wherever npm has put the package.
  const leftovers = hostFiles({ root: '/usr/local', node: '' })
    .map(({ path }) => path)
    .filter((path) => path.startsWith('/usr/local/') && fs.existsSync(path));
  const isNpms = textOf(powerHelper('/usr/local')).includes('novaboot-power.cjs');
  return [
    ...accounts.map(({ name }) => ({
      description: `give ${name} the shell ${shell}`,
      apply: () => run('usermod', `--shell=${shell}`, name),
    })),
    ...(isNpms ? leftovers : []).map((path) => ({
      description: `remove ${path}`,
      apply: () => fs.rmSync(path),
    })),
  ];
}

export async function setUpHost(isDryRun: boolean): Promise<void> {
  const installation = thisInstallation();
  requireTrustworthy(installation);
  const files = [...hostFiles(installation), ...(await filesOfLabs())];
  const steps = await missingSteps(files);
  if (installation === DEBIAN_INSTALLATION) steps.push(...(await takeoverSteps()));
  if (steps.length === 0) return console.log('This host is set up; nothing to do.');
  const services = systemdIsRunning() ? 'systemd and sshd' : 'sshd';
  steps.push({ description: `reload ${services}`, apply: reloadServices });
  if (isDryRun) return steps.forEach(({ description }) => console.log(`Would ${description}`));

  await judge(files);
  for (const { description, apply } of steps) {
    await apply();
    console.log(`Done: ${description}`);
  }
  if (!systemdIsRunning()) console.log('Delayed power-off needs systemd, which is not running.');
}
