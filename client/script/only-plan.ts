import { usageError } from '../runtime/exit-status.ts';
import type { BootPlan } from './plan.ts';

/** The script that `way`, which has no menu, boots. The others may only make files. */
export function onlyPlan(plans: readonly BootPlan[], way: string): BootPlan | undefined {
  const [plan, other] = plans.filter(({ modules, chainload }) => modules.length > 0 || chainload);
  if (!other) return plan;
  throw usageError(`${way} has no menu, and cannot boot both ${plan?.name} and ${other.name}`);
}
