// What U-Boot is to load for a plan. All that can fail without a board fails here.
import { prefixOf } from '../../files/bootloaders/prefix.ts';
import { inspectImage } from '../../files/kernel/image.ts';
import { ramdiskToExtend } from '../../files/kernel/join-initrds.ts';
import {
  isInitrd,
  isTreeOverlay,
  onlyDeviceTree,
  refuseTreeOverlays,
} from '../../files/kernel/roles.ts';
import { usageError } from '../../ground/exit-status.ts';
import type { Io } from '../../ground/io.ts';
import type { Options } from '../../options/table.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import type { BootFile } from '../loader.ts';
import type { BootFiles } from './loading/boot-files.ts';
import { startTemplate } from './loading/start.ts';
import { addressOf } from './options.ts';
import { setenvCommands } from './quoting.ts';

export interface BootCommands extends BootFiles {
  readonly bootargs: string;
  readonly setBootargs: readonly string[];
  /** With `$kernel_addr` and the like still in it. Empty: the user starts the kernel. */
  readonly startTemplate: string;
}

/** U-Boot's line editor would act on a control character; a tab completes a word. */
function typeable(text: string, where: string): string {
  if (/[\0-\x08\n-\x1f\x7f]/.test(text)) throw usageError(`${where}: U-Boot cannot take "${text}"`);
  return text.replaceAll('\t', ' ');
}

/** Undefined if the plan loads nothing. */
export function bootCommands(io: Io, plan: BootPlan, options: Options): BootCommands | undefined {
  const [first, ...modules] = plan.modules;
  if (!first) return undefined;
  const fileOf = ({ file, where }: Module): BootFile => ({
    name: file,
    where,
    onServer: typeable(prefixOf(plan, options.prefix ?? '') + file, where),
    path: localPath(plan, file),
    image: inspectImage(localPath(plan, file)),
  });

  const kernel = fileOf(first);
  const tree = onlyDeviceTree(io, modules, 'U-Boot', 'first');
  if (!tree) refuseTreeOverlays(modules, 'U-Boot');
  const initrds = modules.filter(isInitrd);
  const files: BootFiles = {
    kernel,
    tree: tree && fileOf(tree),
    treeOverlays: modules.filter(isTreeOverlay).map(fileOf),
    initrds: initrds.map(fileOf),
    ownRamdisk: ramdiskToExtend(kernel.image, initrds),
    addresses: {
      kernel: addressOf('kernel', options),
      fdt: addressOf('fdt', options),
      ramdisk: addressOf('ramdisk', options),
    },
  };
  const bootargs = typeable(first.args, first.where);
  return {
    ...files,
    bootargs,
    setBootargs: setenvCommands('bootargs', bootargs),
    startTemplate: options['uboot-cmd'] ?? plan.variables.UBOOT_CMD ?? startTemplate(files),
  };
}
