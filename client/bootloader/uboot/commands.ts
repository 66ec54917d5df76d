// What U-Boot is to be told for a plan's files.
import type { Options } from '../../options/table.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { PlanFiles } from '../plan-files.ts';
import type { BootFiles } from './loading/boot-files.ts';
import { startTemplate } from './loading/start.ts';
import { addressOf } from './options.ts';
import { protectDollars } from './quoting.ts';

export interface BootCommands extends BootFiles {
  /** With `$kernel_addr` and the like still in it. Empty: the user starts the kernel. */
  readonly startTemplate: string;
}

export function bootCommands(given: PlanFiles, plan: BootPlan, options: Options): BootCommands {
  const addresses = {
    kernel: addressOf('kernel', options),
    fdt: addressOf('fdt', options),
    ramdisk: addressOf('ramdisk', options),
  };
  const files = {
    ...given,
    addresses,
    bootargs: protectDollars(given.bootargs, plan.literalWords),
  };
  return {
    ...files,
    startTemplate: options['uboot-cmd'] ?? plan.variables.UBOOT_CMD ?? startTemplate(files),
  };
}
