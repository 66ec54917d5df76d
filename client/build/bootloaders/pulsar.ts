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

export function pulsarFiles({ name, plans, request }: Order): BootloaderFile[] {
  const { pulsarRoot, hasFolderEach } = request;
  const plan = onlyPlan(hasFolderEach ? plans.slice(-1) : plans, 'Pulsar');
  if (!plan) return [];
  const lines = [...(pulsarRoot ? [`root ${pulsarRoot}`] : []), ...commandsOf(plan)];
  return [{ name, content: textOf(lines.map(oneLine)) }];
}
