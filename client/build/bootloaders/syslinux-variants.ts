// The files for PXELINUX and EXTLINUX.
import { readFileSync } from 'node:fs';
import { type BootloaderFile, entriesOf, type Entry, type Order } from './entry.ts';
import { withOneInitrd } from './one-initrd.ts';
import { prefixOf } from './prefix.ts';
import { modulesFor, requireSyslinuxFile } from './syslinux-files.ts';
import { syslinuxText } from './syslinux.ts';

/** PXELINUX puts its own folder before every name, unless that starts with `::`. */
function fromTftpRoot(prefix: string): string {
  return prefix.startsWith('/') ? `::${prefix}` : prefix;
}

export function pxelinuxFiles({ name, plans, request }: Order): BootloaderFile[] {
  const entries = entriesOf(plans);
  if (entries.length === 0) return [];
  const content = syslinuxText(entries, {
    prefixOf: (plan) => fromTftpRoot(prefixOf(plan, request.prefix)),
    preamble: request.syslinuxPreamble,
  });
  // A script's copy lines may bring its own build of PXELINUX.
  const copied = new Set(plans.flatMap(({ copies }) => copies.map(({ file }) => file)));
  const parts = ['pxelinux.0', ...modulesFor(content)]
    .filter((part) => !copied.has(part))
    .map((part) => ({
      name: part,
      content: readFileSync(requireSyslinuxFile(part)),
      isStock: true,
    }));
  return [{ name, content }, ...parts];
}

/** Syslinux runs only on PCs, so any other kernel's extlinux.conf is read by U-Boot. */
function needsUboot({ image, isLinux }: Entry): boolean {
  if (image?.payload) return true;
  return isLinux && image !== undefined && !['bzImage', 'unknown'].includes(image.format);
}

export function extlinuxFiles({ name, plans, request }: Order): BootloaderFile[] {
  const { entries, joined } = withOneInitrd(entriesOf(plans), needsUboot);
  if (entries.length === 0) return [];
  const content = syslinuxText(entries, {
    // A relative name would be looked for beside the configuration file.
    prefixOf: (plan) => prefixOf(plan, request.prefix) || '/',
    preamble: request.syslinuxPreamble,
    isForUboot: true,
  });
  return [...joined, { name, content }];
}
