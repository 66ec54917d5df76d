import type { BootPlan } from '../../script/plan.ts';
import { entryOf } from '../bootloaders/entry.ts';
import { addsToInitrd, isInitrd } from '../kernel/roles.ts';

/** Whether the plan has an initrd that starts the system, and does not only add files. */
export function hasInitrd(plan: BootPlan): boolean {
  const { modules, image } = entryOf(plan);
  return (
    image?.ownRamdisk !== undefined || modules.some((one) => isInitrd(one) && !addsToInitrd(one))
  );
}
