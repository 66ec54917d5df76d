// Syslinux's own files, from wherever the distribution put them.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';

const FOLDERS = [
  '/usr/lib/ISOLINUX',
  '/usr/lib/PXELINUX',
  '/usr/lib/syslinux/modules/bios',
  '/usr/lib/syslinux/bios',
  '/usr/share/syslinux',
];
const DEBIAN_PACKAGES: Record<string, string> = {
  'isolinux.bin': 'isolinux',
  'pxelinux.0': 'pxelinux',
};
const LIBRARIES = ['libcom32.c32', 'libutil.c32'];

export function findSyslinuxFile(name: string): string | undefined {
  const chosen = process.env.NOVABOOT_SYSLINUX_DIR;
  return (chosen ? [chosen] : FOLDERS).map((folder) => join(folder, name)).find(existsSync);
}

export function requireSyslinuxFile(name: string): string {
  const path = findSyslinuxFile(name);
  if (path) return path;
  const debianPackage = DEBIAN_PACKAGES[name] ?? 'syslinux-common';
  throw new Failure(
    `cannot find Syslinux's ${name}; install it (Debian package ${debianPackage}), ` +
      'or name its folder in NOVABOOT_SYSLINUX_DIR',
    ExitStatus.localFault,
  );
}

/** The modules that a configuration runs, with the libraries that they load. */
export function modulesFor(configuration: string): string[] {
  const named = [...configuration.matchAll(/^\s*(?:UI|KERNEL|COM32|DEFAULT)\s+(\w+\.c32)\b/gim)]
    .map(([, name]) => name ?? '')
    .filter((name) => name !== '');
  return [...new Set(['ldlinux.c32', ...named, ...(named.length > 0 ? LIBRARIES : [])])];
}
