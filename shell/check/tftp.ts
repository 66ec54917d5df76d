// Whether TFTP serves tftproot, and to whom.
import { lstatSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ShellConfig } from '../account/config.ts';
import { findTftproot } from '../upload/disk/tftproot.ts';
import { ok, type CheckResult, warn } from './finding.ts';
import { prefixFolder, servesItself } from './prefix.ts';
import { isTftpPortOpen, isWithin, likelyRoots, realPathOf } from './tftp-servers.ts';
import { runningRoots, tftpdRoot } from './tftp-servers.ts';

/** The other accounts' folders beside ours. One that cannot be listed may well have some. */
function hasNeighbours(tftproot: string): boolean {
  const parent = dirname(tftproot);
  try {
    return readdirSync(parent)
      .map((name) => lstatSync(join(parent, name)))
      .some((stats) => stats.isDirectory() && ![0, process.getuid?.()].includes(stats.uid));
  } catch {
    return true;
  }
}

/** A served folder above tftproot. The prefix betrays it, whichever program serves it. */
function sharedRoot(config: ShellConfig, tftproot: string): string | undefined {
  const folder = prefixFolder(config);
  const leadsThere = (root: string): boolean => realPathOf(join(root, folder)) === tftproot;
  const roots = [...runningRoots(), ...[...likelyRoots(), dirname(tftproot)].filter(leadsThere)];
  return roots.find((root) => root !== tftproot && isWithin(tftproot, root));
}

function judgeStopped(config: ShellConfig, tftproot: string): CheckResult[] {
  const root = likelyRoots().find((folder) => isWithin(tftproot, folder));
  if (root === undefined || servesItself(config)) return [];
  const cure =
    root === tftpdRoot() ? 'as root: systemctl start tftpd-hpa' : `start one for ${root}`;
  // It is no failure, since another machine may serve the folder.
  return [warn(`no TFTP server listens on this machine; ${cure}`)];
}

/** `config` is undefined if it could not be read. */
export function checkTftp(config: ShellConfig | undefined): CheckResult[] {
  const tftproot = findTftproot();
  if (!config || tftproot === undefined) return [];
  if (!isTftpPortOpen()) return judgeStopped(config, tftproot);
  const root = config.hasPrivateUploads && hasNeighbours(tftproot) && sharedRoot(config, tftproot);
  if (!root)
    return likelyRoots().some((folder) => isWithin(tftproot, folder))
      ? [ok('a server listens')]
      : [];
  const cure = 'see "A TFTP root for each board" in admin.md';
  return [
    warn(`all boards share ${root}, so another's holder can download private uploads; ${cure}`),
  ];
}
