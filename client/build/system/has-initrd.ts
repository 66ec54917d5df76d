// What starts a plan's system: an initrd of the user's, an overlay, or our starter.
import { lstatSync } from 'node:fs';
import { resolve } from 'node:path';
import type { BootPlan } from '../../script/plan.ts';
import { entryOf } from '../bootloaders/entry.ts';
import { addsToInitrd, isInitrd } from '../kernel/roles.ts';
import { hasArgument } from './arguments.ts';

/** Whether the plan has an initrd that starts the system, and does not only add files. */
export function hasInitrd(plan: BootPlan): boolean {
  const { modules, image } = entryOf(plan);
  return (
    image?.ownRamdisk !== undefined || modules.some((one) => isInitrd(one) && !addsToInitrd(one))
  );
}

/** Whether the script itself puts a program into the initramfs that Linux will start. */
export function bringsInit(plan: BootPlan): boolean {
  const isInOverlay = plan.modules.some(
    ({ overlay }) =>
      overlay?.destination === '/' &&
      lstatSync(resolve(plan.buildDir, overlay.folder, 'init'), { throwIfNoEntry: false }),
  );
  return isInOverlay || hasInitrd(plan) || hasArgument(plan, 'rdinit');
}

function hasAdditions({ kernelModules, shares, modules }: BootPlan): boolean {
  return Boolean(kernelModules ?? shares) || modules.some(({ overlay }) => overlay);
}

/** Whether a script gives Linux files, but neither a program to start nor a root to mount. */
export function lacksInit(plan: BootPlan): boolean {
  if (!hasAdditions(plan) || hasArgument(plan, 'root')) return false;
  const { isLinux, image } = entryOf(plan);
  return isLinux && image?.architecture !== undefined && !bringsInit(plan);
}

export function needsStarter(plan: BootPlan, isQemu: boolean): boolean {
  if (plan.root) return !hasInitrd(plan) || hasAdditions(plan) || !isQemu;
  if (hasInitrd(plan)) return false;
  if (!plan.isBareKernel) return plan.shares !== undefined || lacksInit(plan);
  return hasAdditions(plan) || plan.disks !== undefined || !hasArgument(plan, 'root');
}
