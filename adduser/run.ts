// The system's administration tools.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Answer, ask } from '../process/tool.ts';
import { Failure } from '../text/failure.ts';

const DEBIAN_PACKAGES: Record<string, string> = {
  dnsmasq: 'dnsmasq-base',
  groupadd: 'passwd',
  groupdel: 'passwd',
  ip: 'iproute2',
  nft: 'nftables',
  setpriv: 'util-linux',
  sshd: 'openssh-server',
  useradd: 'passwd',
  userdel: 'passwd',
  usermod: 'passwd',
  visudo: 'sudo',
};

/** After a plain `su`, root's PATH lacks the sbin folders. */
const FOLDERS = ['/usr/sbin', '/usr/bin', '/sbin', '/bin'];

/** Enough to delete a board's uploads from a slow disk. */
const LIMIT_SECONDS = 300;

export function findTool(program: string): string | undefined {
  return FOLDERS.map((folder) => join(folder, program)).find(existsSync);
}

export function requireTool(program: string): string {
  const path = findTool(program);
  if (path) return path;
  const debianPackage = DEBIAN_PACKAGES[program] ?? program;
  throw new Failure(`cannot find ${program}; install it (Debian package ${debianPackage})`);
}

/** For a tool whose failure is an answer. Ctrl-C does not reach it, so it never stops half-way. */
export function attempt(program: string, ...args: string[]): Promise<Answer> {
  return ask([requireTool(program), ...args], { PATH: FOLDERS.join(':') }, LIMIT_SECONDS);
}

/** Returns what the tool printed. It must succeed. */
export async function run(program: string, ...args: string[]): Promise<string> {
  const { succeeded, output, errors } = await attempt(program, ...args);
  if (succeeded) return output;
  const lines = (errors || output).split(/[\r\n]+/).filter(Boolean);
  const cause = lines
    .slice(0, 3)
    .join(' ')
    .replace(new RegExp(`^\\S*${program}: `), '');
  throw new Failure(`${program} failed: ${cause || 'it gave no reason'}`);
}
