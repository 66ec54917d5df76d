// What this machine's TFTP servers serve, as far as any account can see.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { allPids } from '../../process/proc.ts';

const TFTPD_SETTINGS = '/etc/default/tftpd-hpa';
const USUAL_ROOTS = ['/srv/tftp', '/var/lib/tftpboot', '/tftpboot'];

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

export function realPathOf(path: string): string | undefined {
  return existsSync(path) ? realpathSync(path) : undefined;
}

export function isWithin(folder: string, root: string): boolean {
  return join(folder, '/').startsWith(join(root, '/'));
}

/** The folder that tftpd-hpa is set up to serve, whether or not it runs. */
export function tftpdRoot(): string | undefined {
  const root = /^TFTP_DIRECTORY=["']?(\/[^"'\n]*)/m.exec(textOf(TFTPD_SETTINGS))?.[1];
  return root && realPathOf(root);
}

export function likelyRoots(): string[] {
  return [tftpdRoot(), ...USUAL_ROOTS.map(realPathOf)].filter((root) => root !== undefined);
}

/** The folders on the command lines of running servers. dnsmasq's are mostly in its files. */
export function runningRoots(): string[] {
  return allPids().flatMap((pid) => {
    const [program = '', ...args] = textOf(`/proc/${pid}/cmdline`).split('\0');
    const isTftpd = /^(in\.)?a?tftpd$/.test(basename(program));
    const folder = isTftpd ? /^(\/.*)/ : /^--tftp-root=(\/[^,]*)$/;
    return args.flatMap((arg) => realPathOf(folder.exec(arg)?.[1] ?? '') ?? []);
  });
}

/** Any server shows here, and so does an inetd or systemd that would start one. 0x45 is 69. */
export function isTftpPortOpen(): boolean {
  return ['udp', 'udp6'].some((table) => /^ *\d+: \w+:0045 /m.test(textOf(`/proc/net/${table}`)));
}
