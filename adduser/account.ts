// Makes a board's account: all of it, or else nothing.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { packageRoot } from '../process/installation.ts';
import { GROUP } from '../shell/power/systemd-names.ts';
import { causeOf, Failure } from '../text/failure.ts';
import { SSHD_DROP_IN } from './host-files.ts';
import { loginShell } from './installation.ts';
import { lookUp, run } from './run.ts';

const TFTP_FOLDER = '/srv/tftp';

export interface AccountPlan {
  readonly name: string;
  readonly authorizedKeys: Buffer;
  readonly adduserOptions: readonly string[];
}

type Undo = () => unknown;

async function requireRoom(name: string): Promise<void> {
  if (!(await lookUp('group', GROUP)) || !fs.existsSync(SSHD_DROP_IN)) {
    throw new Failure('this host is not set up; first run adduser-novaboot --setup-host');
  }
  if (await lookUp('passwd', name)) {
    throw new Failure(`the account ${name} exists, and is left as it is; add keys with add-key`);
  }
}

/** Until it is handed over, only root can enter it. */
function makeHome(home: string, undo: Undo[]): void {
  const created = fs.mkdirSync(home, { recursive: true });
  if (created) undo.push(() => fs.rmSync(created, { recursive: true }));
  const { uid, gid, mode } = fs.lstatSync(home);
  if (!fs.lstatSync(home).isDirectory() || fs.readdirSync(home).length > 0) {
    throw new Failure(`${home} is in use, and is left as it is; move it, or give another --home`);
  }
  fs.chownSync(home, 0, 0);
  fs.chmodSync(home, 0o700);
  undo.push(() => {
    for (const entry of fs.readdirSync(home)) fs.rmSync(join(home, entry), { recursive: true });
    fs.chownSync(home, uid, gid);
    fs.chmodSync(home, mode);
  });
}

async function furnish({ name, authorizedKeys }: AccountPlan, undo: Undo[]): Promise<string> {
  const [, , uid, gid, , home = ''] = (await lookUp('passwd', name)) ?? [];
  makeHome(home, undo);
  if (fs.existsSync('/etc/skel')) await run('cp', '-RT', '/etc/skel', home);
  const template = fs.readFileSync(join(packageRoot, 'adduser', 'template.sh'), 'utf8');
  const config = join(home, '.novaboot-shell');
  // An admin may keep a template of their own in /etc/skel.
  if (!fs.existsSync(config)) fs.writeFileSync(config, template.replaceAll('ACCOUNT', name));
  const keyFile = join(home, '.ssh', 'authorized_keys');
  fs.mkdirSync(dirname(keyFile), { recursive: true, mode: 0o700 });
  fs.writeFileSync(keyFile, authorizedKeys, { mode: 0o600 });

  const served = join(TFTP_FOLDER, name);
  if (fs.existsSync(TFTP_FOLDER) && !fs.lstatSync(served, { throwIfNoEntry: false })) {
    fs.mkdirSync(served);
    undo.push(() => fs.rmdirSync(served));
    fs.chownSync(served, Number(uid), Number(gid));
    fs.symlinkSync(served, join(home, 'tftproot'));
  }
  await run('chown', '-hR', `${uid}:${gid}`, home);
  // A TFTP server may pass through, but whoever can open the folder can lock the board.
  fs.chmodSync(home, 0o711);
  return home;
}

/** Resolves to the home folder. */
export async function createAccount(plan: AccountPlan): Promise<string> {
  const { name, adduserOptions } = plan;
  await requireRoom(name);
  const hasGroup = adduserOptions.some((option) => /^--(gid|ingroup)=/.test(option));
  const undo: Undo[] = [];
  try {
    await run(
      'adduser',
      ...['--quiet', '--disabled-password', '--no-create-home', `--shell=${loginShell()}`],
      ...(hasGroup ? [] : [`--ingroup=${GROUP}`]),
      ...['--gecos', '', ...adduserOptions, '--', name],
    );
    undo.push(() => run('userdel', name));
    // sshd without PAM takes adduser's "!" for a locked account. No password matches "*" either.
    await run('usermod', '--password=*', '--append', `--groups=${GROUP}`, name);
    return await furnish(plan, undo);
  } catch (error) {
    for (const step of undo.reverse()) await step();
    const path = (error as NodeJS.ErrnoException).path;
    throw new Failure(`${name} was not created: ${path ? `${path}: ` : ''}${causeOf(error)}`);
  }
}
