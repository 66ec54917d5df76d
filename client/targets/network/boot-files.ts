// The first file that a PXE client loads.
import { chmodSync, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { writeBootloaderFiles } from '../../build/bootloaders/write.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { captureTool } from '../../runtime/tools.ts';
import { PXELINUX_FILE } from '../../options/requests/bootloaders.ts';
import type { NetworkRequest } from '../../options/requests/network.ts';
import type { BootPlan } from '../../script/plan.ts';
import { GRUB_FOLDER, type ServedFiles } from './served-files.ts';

/** By the client's architecture in DHCP option 93. */
const GRUB_IMAGES: Record<number, string> = {
  0: 'i386-pc/core.0',
  6: 'i386-efi/core.efi',
  7: 'x86_64-efi/core.efi',
  9: 'x86_64-efi/core.efi',
  11: 'arm64-efi/core.efi',
};
const BIOS = 0;

/** Puts a bootloader in the served folder, before any link. Returns the file for each architecture that has one. */
export async function supplyBootFiles(
  scope: Scope,
  { root, folder }: ServedFiles,
  plans: readonly BootPlan[],
  { bootloaders, hasOwnBootloader }: NetworkRequest,
): Promise<Map<number, string>> {
  const { grub2, pxelinux } = bootloaders.files;
  const grubFolder = grub2 ? dirname(grub2) : GRUB_FOLDER;
  if (grub2) {
    const where = [`--net-directory=${folder}`, `--subdir=${join('/', grubFolder)}`];
    await captureTool(scope, ['grub-mknetdir', ...where]);
  }
  const files = new Map(
    Object.entries(GRUB_IMAGES)
      .map(([architecture, image]) => [Number(architecture), join(grubFolder, image)] as const)
      .filter(([, file]) => existsSync(join(grub2 ? folder : root, file))),
  );
  if (grub2 && files.size === 0) {
    const message = 'grub-mknetdir found no GRUB; install grub-pc-bin or grub-efi-amd64-bin';
    throw new Failure(message, ExitStatus.localFault);
  }
  const hasNone =
    files.size === 0 && !hasOwnBootloader && !Object.values(bootloaders.files).some(Boolean);
  if (hasNone) {
    const request = { ...bootloaders, files: { pxelinux: PXELINUX_FILE } };
    const [written] = writeBootloaderFiles(scope.io, plans, request, folder);
    // As root, dnsmasq sends only what all may read. The folder keeps them private.
    for (const name of written?.files ?? []) chmodSync(join(folder, name), 0o644);
  }
  if (pxelinux || hasNone) files.set(BIOS, 'pxelinux.0');
  return files;
}
