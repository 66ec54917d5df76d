// The bootloaders that we can talk to, by the option that asks for each.
import { usageError } from '../runtime/exit-status.ts';
import type { Options } from '../options/table.ts';
import type { BootloaderSetup } from './bootloader.ts';

const BOOTLOADERS = {
  uboot: () => import('./uboot/uboot.ts'),
  barebox: () => import('./barebox/barebox.ts'),
} satisfies Record<string, () => Promise<{ setUp(options: Options): BootloaderSetup }>>;

export async function bootloaderFor(options: Options): Promise<BootloaderSetup | undefined> {
  const row = Object.entries(BOOTLOADERS).find(([option]) => option in options);
  const { loader = 'tftp' } = options;
  if (!row && loader !== 'tftp') throw usageError(`--loader=${loader} needs --uboot or --barebox`);
  return (await row?.[1]())?.setUp(options);
}
