import type { BootPlan } from './plan.ts';

export function formatDump(plans: readonly BootPlan[]): string {
  const modules = plans.flatMap((plan) => plan.modules);
  return modules.map(({ file, args }) => (args ? `${file} ${args}\n` : `${file}\n`)).join('');
}
