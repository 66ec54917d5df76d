// What this machine's TFTP servers serve, as far as any account can see.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { allPids } from '../../process/proc.ts';
import { namesIn } from './disk/tree.ts';

const TFTPD_SETTINGS = '/etc/default/tftpd-hpa';
const DNSMASQ_SETTINGS = '/etc/dnsmasq';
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

function commandLineOf(pid: number): { program: string; args: string[] } {
  const [path = '', ...args] = textOf(`/proc/${pid}/cmdline`).split('\0');
  return { program: basename(path), args };
}

/** dnsmasq's are mostly in its files. */
function rootsOf({ program, args }: ReturnType<typeof commandLineOf>): string[] {
  const folder = /^(in\.)?a?tftpd$/.test(program) ? /^(\/.*)/ : /^--tftp-root=(\/[^,]*)$/;
  return args.flatMap((arg) => realPathOf(folder.exec(arg)?.[1] ?? '') ?? []);
}

/** The folders on the command lines of running servers. */
export function runningRoots(): string[] {
  return allPids().flatMap((pid) => rootsOf(commandLineOf(pid)));
}

/** Any server shows here, and so does an inetd or systemd that would start one. 0x45 is 69. */
export function isTftpPortOpen(): boolean {
  return ['udp', 'udp6'].some((table) => /^ *\d+: \w+:0045 /m.test(textOf(`/proc/net/${table}`)));
}

/** Many a dnsmasq serves only DNS. */
function isDnsmasqsTftpOn(args: readonly string[]): boolean {
  const words = args.join(' ');
  const named = /(?:-C |--conf-file=)(\S+)/.exec(words)?.[1];
  const folder = `${DNSMASQ_SETTINGS}.d`;
  const files = named
    ? [named]
    : [`${DNSMASQ_SETTINGS}.conf`, ...namesIn(folder).map((name) => join(folder, name))];
  return /(^|--)enable-tftp/m.test([words, ...files.map(textOf)].join('\n'));
}

/** The account as which this process reads `folder` for TFTP, if it does. */
function readerOf(pid: number, folder: string): string | undefined {
  const command = commandLineOf(pid);
  const { program, args } = command;
  const isTftpd = program === 'in.tftpd';
  if (!isTftpd && !(program === 'dnsmasq' && isDnsmasqsTftpOn(args))) return undefined;
  const roots = rootsOf(command);
  if (roots.length > 0 && !roots.some((root) => isWithin(folder, root))) return undefined;
  if (!isTftpd) return /^Uid:\s+(\d+)/m.exec(textOf(`/proc/${pid}/status`))?.[1];
  // tftpd-hpa gives up root only for each request.
  return /(?:^| )(?:--user[ =]|-\w*?u ?)(\w[\w.-]*)/.exec(args.join(' '))?.[1] ?? 'nobody';
}

/** The accounts as which tftpd-hpa or dnsmasq reads `folder`. None, if it is another server. */
export function readersOf(folder: string): string[] {
  if (isTftpPortOpen()) return allPids().flatMap((pid) => readerOf(pid, folder) ?? []);
  const root = tftpdRoot();
  const user = /^TFTP_USERNAME=["']?([\w.-]+)/m.exec(textOf(TFTPD_SETTINGS))?.[1];
  return root && user && isWithin(folder, root) ? [user] : [];
}

export function networkUnit(board: string): string {
  return `novaboot-network@${board}.service`;
}

/** adduser-novaboot writes it. */
export function networkSettings(board: string): string {
  return `/etc/systemd/system/${networkUnit(board)}.d/netif.conf`;
}

export interface OwnNetwork {
  readonly netif: string;
  /** The first three numbers of its addresses. The server's last is 1. */
  readonly network: string;
}

/** If the board has an interface to itself, and there a TFTP server that runs as its account. */
export function ownNetworkOf(board: string): OwnNetwork | undefined {
  const [, netif, network] = /NETIF=(\S+) NETWORK=(\S+)/.exec(textOf(networkSettings(board))) ?? [];
  return netif && network ? { netif, network } : undefined;
}
