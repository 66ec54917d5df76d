// Joins a plan's initrds on this machine, where a bootloader's own joining would lose some.
import type { Io } from '../../ground/io.ts';
import { derivedName } from '../../script/derived-name.ts';
import type { BootPlan } from '../../script/plan.ts';
import { entriesOf } from '../bootloaders/entry.ts';
import { joinInitrds, needsJoiningHere } from '../kernel/join-initrds.ts';
import { isInitrd } from '../kernel/roles.ts';
import { writeGenerated } from './write.ts';

export async function joinAwkwardInitrds(io: Io, plan: BootPlan): Promise<BootPlan> {
  const [entry] = entriesOf([plan]);
  if (!entry?.isLinux) return plan;
  const { kernel, modules } = entry;
  const initrds = modules.filter(isInitrd);
  const content = needsJoiningHere(plan, kernel, initrds) && joinInitrds(plan, kernel, initrds);
  if (!content) return plan;
  const sources = [...initrds, kernel].map(({ file }) => file);
  const joined = { file: derivedName(sources, 'initrd'), args: '', where: kernel.where };
  await writeGenerated(plan, joined, content);
  io.say(`Created ${joined.file}`);
  return { ...plan, modules: [kernel, joined, ...modules.filter((module) => !isInitrd(module))] };
}
