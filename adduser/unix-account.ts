// Entries of the system's account and group databases.
import { realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { GROUP } from '../shell/power/systemd-names.ts';
import { Failure } from '../text/failure.ts';
import { excerpt } from '../text/printable.ts';
import { loginShell } from './installation.ts';
import type { AccountOptions } from './options.ts';
import { attempt, findTool, run } from './run.ts';
import type { OnFailure } from './undo.ts';

export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
  readonly shell: string;
}

const USERADD_FLAGS: Record<keyof AccountOptions, string> = {
  home: '--home-dir=',
  uid: '--uid=',
  firstuid: '--key=UID_MIN=',
  lastuid: '--key=UID_MAX=',
  gecos: '--comment=',
  ingroup: '--gid=',
  gid: '--gid=',
};

async function lookUp(table: 'passwd' | 'group', name: string): Promise<string[] | undefined> {
  const fields = (await attempt('getent', table, '--', name)).output.split(':');
  // getent also finds an entry by its number.
  return fields[0] === name ? fields : undefined;
}

function accountOf([name = '', , uid, gid, , home = '', shell = '']: readonly string[]): Account {
  return { name, uid: Number(uid), gid: Number(gid), home, shell };
}

function isOurs({ uid, shell }: Account): boolean {
  return uid !== 0 && basename(shell, '.cjs') === 'novaboot-shell';
}

export async function findAccount(name: string): Promise<Account | undefined> {
  const fields = await lookUp('passwd', name);
  return fields && accountOf(fields);
}

/** All boards and labs. */
export async function listOurAccounts(): Promise<Account[]> {
  const entries = (await run('getent', 'passwd')).split('\n');
  return entries.map((entry) => accountOf(entry.split(':'))).filter(isOurs);
}

export async function findGroupId(name: string): Promise<number | undefined> {
  const gid = (await lookUp('group', name))?.[2];
  return gid ? Number(gid) : undefined;
}

export async function groupsOf({ name }: Account): Promise<string[]> {
  return (await run('id', '-Gn', name)).split(' ');
}

/** A board or a lab. Nobody else's account may be handed to a lab's admins, or removed. */
export async function requireOurAccount(name: string): Promise<Account> {
  const account = await findAccount(name);
  if (!account) throw new Failure(`there is no account ${excerpt(name)}`);
  if (!isOurs(account)) {
    throw new Failure(`${name} is neither a board nor a lab: its shell is ${account.shell}`);
  }
  return account;
}

/** Fedora's adduser is a link to useradd, and Arch has none. */
function hasDebiansAdduser(): boolean {
  const path = findTool('adduser');
  return path !== undefined && basename(realpathSync(path)) === 'adduser';
}

function addEntry(name: string, options: AccountOptions): Promise<string> {
  const group = options.gid || options.ingroup ? {} : { ingroup: GROUP };
  const given = Object.entries({ ...options, ...group }).filter(([, value]) => value);
  const common = ['--no-create-home', `--shell=${loginShell()}`];
  if (hasDebiansAdduser()) {
    const flags = given.map(([option, value]) => `--${option}=${value}`);
    const unasked = ['--quiet', '--disabled-password', '--gecos', ''];
    return run('adduser', ...common, ...unasked, ...flags, '--', name);
  }
  const flags = given.map(
    ([option, value]) => USERADD_FLAGS[option as keyof AccountOptions] + value,
  );
  return run('useradd', ...common, ...flags, '--', name);
}

/** The account is in group novaboot, and has no password and no home folder yet. */
export async function addUnixAccount(
  name: string,
  options: AccountOptions,
  onFailure: OnFailure,
): Promise<Account> {
  onFailure(async () => (await findAccount(name)) && run('userdel', name));
  await addEntry(name, options);
  // sshd without PAM takes adduser's "!" for a locked account. No password matches "*" either.
  await run('usermod', '--password=*', '--append', `--groups=${GROUP}`, name);
  return requireOurAccount(name);
}
