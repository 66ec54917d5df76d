import { onlyPlan } from '../../script/only-plan.ts';
import type { BootPlan } from '../../script/plan.ts';
import { type BootloaderFile, entryOf, oneLine, type Order, textOf, words } from './entry.ts';

function commandsOf(plan: BootPlan): string[] {
  if (plan.chainload) return [words('chld', plan.chainload.file, plan.chainload.args)];
  const { kernel, modules } = entryOf(plan);
  return [
    ...modules.map(({ file, args }) => words('load', file, args)),
    `exec ${kernel.file} ${kernel.args}`,
  ];
}

export function pulsarFiles({ io, name, plans, request: { pulsarRoot } }: Order): BootloaderFile[] {
  const loading = plans.filter(({ modules, chainload }) => modules.length > 0 || chainload);
  const plan = onlyPlan(io, loading, 'Pulsar');
  if (!plan) return [];
  const lines = [...(pulsarRoot ? [`root ${pulsarRoot}`] : []), ...commandsOf(plan)];
  return [{ name, content: textOf(lines.map(oneLine)) }];
}
