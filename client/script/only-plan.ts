import type { Io } from '../runtime/io.ts';
import type { BootPlan } from './plan.ts';

/** The script that `way`, which has no menu, boots: the last one, as the last option wins. */
export function onlyPlan(io: Io, plans: readonly BootPlan[], way: string): BootPlan | undefined {
  const plan = plans.at(-1);
  if (plan && plans.length > 1)
    io.warn(`${way} has no menu; it boots the last script, ${plan.name}`);
  return plan;
}
