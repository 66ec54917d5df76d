import type { BootloaderRequest } from '../../options/requests/bootloaders.ts';
import {
  type BootloaderFile,
  entriesOf,
  type Entry,
  oneLine,
  type Order,
  textOf,
  words,
} from './entry.ts';
import { withOneInitrd } from './one-initrd.ts';
import { prefixOf, prefixRomFiles, underPrefix } from './prefix.ts';

function entryLines({ plan, kernel, modules }: Entry, request: BootloaderRequest): string[] {
  const prefix = prefixOf(plan, request.prefix);
  const pathOf = (file: string): string => underPrefix(prefix, file).replaceAll(' ', '\\ ');
  return [
    `title ${plan.name}`,
    `kernel ${pathOf(kernel.file)} ${kernel.args}`,
    ...modules.map(({ file, args }) => words('module', pathOf(file), prefixRomFiles(prefix, args))),
  ].map(oneLine);
}

export function grubLegacyFiles({ name, plans, request }: Order): BootloaderFile[] {
  // GRUB legacy takes each module of a Linux kernel for the initrd, and keeps only the last.
  const { entries, joined } = withOneInitrd(
    entriesOf(plans),
    ({ image }) => image?.format === 'bzImage',
  );
  if (entries.length === 0) return [];
  const lines = entries.flatMap((entry) => entryLines(entry, request));
  return [...joined, { name, content: textOf([request.grubPreamble, ...lines]) }];
}
