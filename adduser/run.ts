import { execa } from 'execa';
import { Failure } from '../text/failure.ts';

const DEBIAN_PACKAGES: Record<string, string> = {
  groupadd: 'passwd',
  sshd: 'openssh-server',
  usermod: 'passwd',
  visudo: 'sudo',
};

// After a plain `su`, root's PATH lacks the sbin folders.
const env = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin' };

/** Returns what the command printed. Ctrl-C does not reach it, so it never stops half-way. */
export async function run(program: string, ...args: string[]): Promise<string> {
  const result = await execa(program, args, {
    env,
    reject: false,
    detached: true,
    stdin: 'ignore',
  });
  if (!result.failed) return result.stdout;
  if (result.code === 'ENOENT') {
    const debianPackage = DEBIAN_PACKAGES[program] ?? program;
    throw new Failure(`cannot find ${program}; install it (Debian package ${debianPackage})`);
  }
  const lines = (result.stderr || result.stdout).split(/[\r\n]+/).filter(Boolean);
  const cause = lines.slice(0, 3).join(' ').replace(`${program}: `, '');
  throw new Failure(`${program} failed: ${cause || result.shortMessage}`);
}

/** The fields of an account's or a group's entry, if there is one. */
export async function lookUp(
  table: 'passwd' | 'group',
  name: string,
): Promise<string[] | undefined> {
  const { stdout } = await execa('getent', [table, name], { env, reject: false });
  return stdout ? stdout.split(':') : undefined;
}
