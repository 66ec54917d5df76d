// The writer of each bootloader's files.
import type { BootloaderFileKind } from '../../options/requests/bootloaders.ts';
import type { Writer } from './entry.ts';
import { grubLegacyFiles } from './grub-legacy.ts';
import { grub2Files } from './grub2.ts';
import { pulsarFiles } from './pulsar.ts';
import { extlinuxFiles, pxelinuxFiles } from './syslinux-variants.ts';

export const WRITERS: Readonly<Record<BootloaderFileKind, Writer>> = {
  pulsar: pulsarFiles,
  grub: grubLegacyFiles,
  grub2: grub2Files,
  pxelinux: pxelinuxFiles,
  extlinux: extlinuxFiles,
};
