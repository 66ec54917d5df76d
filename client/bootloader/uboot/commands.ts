// What U-Boot is to load for a plan. All that can fail without a board fails here.
import type { LoadRole, UbootLoadRequest } from '../../options/requests/uboot-load.ts';
import { usageError } from '../../ground/exit-status.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { prefixOf } from '../../files/bootloaders/prefix.ts';
import { inspectImage } from '../../files/kernel/image.ts';
import { ramdiskToExtend } from '../../files/kernel/join-initrds.ts';
import {
  isInitrd,
  isTreeOverlay,
  onlyDeviceTree,
  refuseTreeOverlays,
} from '../../files/kernel/roles.ts';
import type { BootFile, Cargo } from './loading/cargo.ts';
import { startTemplate } from './loading/start.ts';
import { setenvCommands } from './quoting.ts';

export type { Download } from './loading/download.ts';

export interface BootCommands extends Cargo {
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
export function bootCommands(plan: BootPlan, request: UbootLoadRequest): BootCommands | undefined {
  const [first, ...modules] = plan.modules;
  if (!first) return undefined;
  const fileOf = ({ file, where }: Module): BootFile => ({
    name: file,
    where,
    onServer: typeable(prefixOf(plan, request.prefix) + file, where),
    image: inspectImage(localPath(plan, file)),
  });
  const addressOf = (role: LoadRole): string => request.addresses[role] ?? `\${${role}_addr_r}`;

  const kernel = fileOf(first);
  const tree = onlyDeviceTree(modules, 'U-Boot', 'first');
  if (!tree) refuseTreeOverlays(modules, 'U-Boot');
  const initrds = modules.filter(isInitrd);
  const cargo: Cargo = {
    kernel,
    tree: tree && fileOf(tree),
    treeOverlays: modules.filter(isTreeOverlay).map(fileOf),
    initrds: initrds.map(fileOf),
    ownRamdisk: ramdiskToExtend(kernel.image, initrds),
    addresses: {
      kernel: addressOf('kernel'),
      fdt: addressOf('fdt'),
      ramdisk: addressOf('ramdisk'),
    },
  };
  return {
    ...cargo,
    setBootargs: setenvCommands('bootargs', typeable(first.args, first.where)),
    startTemplate: request.startCommand ?? plan.variables.UBOOT_CMD ?? startTemplate(cargo),
  };
}
