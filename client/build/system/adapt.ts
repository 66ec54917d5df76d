// The last changes to a plan, which depend on its target.
import { basename } from 'node:path';
import type { SystemOffer } from '../../../shell/protocol.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { BootRoute } from '../../options/requests/generate.ts';
import { derivedName } from '../../script/derived-name.ts';
import type { BootPlan } from '../../script/plan.ts';
import { entryOf } from '../bootloaders/entry.ts';
import { joinInitrds, needsJoiningHere } from '../kernel/join-initrds.ts';
import { isInitrd } from '../kernel/roles.ts';
import { lacksInit } from './has-initrd.ts';
import { NewFiles } from './new-files.ts';

/** Joins the initrds on this machine, where a bootloader's own joining would lose some. */
async function joinAwkwardInitrds(plan: BootPlan, files: NewFiles): Promise<BootPlan> {
  const { kernel, modules, isLinux } = entryOf(plan);
  const initrds = modules.filter(isInitrd);
  const isNeeded = isLinux && needsJoiningHere(plan, kernel, initrds);
  const content = isNeeded && joinInitrds(plan, kernel, initrds);
  if (!content) return plan;
  const sources = [...initrds, kernel].map(({ file }) => basename(file));
  const joined = await files.add(derivedName(sources, 'initrd'), content, kernel.where);
  return { ...plan, modules: [kernel, joined, ...modules.filter((module) => !isInitrd(module))] };
}

/** Whether the plan has a kernel that is bare, or lines that ask for more than to load files. */
function bootsSystem(plan: BootPlan): boolean {
  const { isBareKernel, root, kernelModules, shares } = plan;
  return Boolean(isBareKernel ?? root ?? kernelModules ?? shares) || lacksInit(plan);
}

/** For a lab: what needs no board is done early, so that it is uploaded during the wait. */
export async function adaptForAnyBoard(scope: Scope, plan: BootPlan): Promise<BootPlan> {
  if (plan.modules.length === 0 || bootsSystem(plan)) return plan;
  return joinAwkwardInitrds(plan, new NewFiles(scope, plan, false));
}

/** `offer` is from a lab's board. */
export async function adaptPlan(
  scope: Scope,
  given: BootPlan,
  route: BootRoute,
  offer?: SystemOffer,
): Promise<BootPlan> {
  if (given.modules.length === 0) return given;
  const files = new NewFiles(scope, given, route.isDirect);
  let plan = given;
  if (bootsSystem(plan)) {
    const { completeSystem } = await import('./complete.ts');
    plan = await completeSystem(scope, plan, { route, files, offer });
  }
  const usesEfi = /\bbootefi\b/.test(route.ubootCommand ?? plan.variables.UBOOT_CMD ?? '');
  if (route.lacksEfi && !usesEfi && entryOf(plan).image?.format === 'zboot') {
    plan = await (await import('./kernel.ts')).unpackZboot(scope, plan, files);
  }
  if (route.appendsTree) plan = await (await import('./kernel.ts')).withAppendedTree(plan, files);
  return joinAwkwardInitrds(plan, files);
}
