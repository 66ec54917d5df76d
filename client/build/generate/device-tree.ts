// Applies *.dtbo modules on this machine: QEMU, GRUB and many builds of U-Boot cannot.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ask } from '../../../process/tool.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { findTool } from '../../runtime/tools.ts';
import { derivedName } from '../../script/derived-name.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { FDT_MAGIC } from '../kernel/fit.ts';
import { readBytes } from '../kernel/read-bytes.ts';
import { isDeviceTree, isTreeOverlay } from '../kernel/roles.ts';
import { hasPrivateSource } from '../outputs.ts';
import { writeGenerated } from './write.ts';

async function merge(
  scope: Scope,
  fdtoverlay: string,
  plan: BootPlan,
  tree: Module,
  overlays: readonly Module[],
): Promise<Module> {
  const merged = join(makeScratchFolder(scope), 'merged.dtb');
  let input = localPath(plan, tree.file);
  for (const { file, where } of overlays) {
    const answer = await ask([fdtoverlay, '-i', input, '-o', merged, localPath(plan, file)]);
    if (!answer.succeeded) {
      const cause = /FDT_ERR_\w+/.exec(answer.errors)?.[0] ?? answer.errors;
      const advice = cause === 'FDT_ERR_NOTFOUND' ? '; was the tree compiled with dtc -@?' : '';
      throw usageError(`${where}: cannot apply ${file} to ${tree.file}: ${cause}${advice}`);
    }
    input = merged;
  }
  const sources = [tree, ...overlays].map(({ file }) => file);
  const module = { ...tree, file: derivedName(sources, 'dtb') };
  const paths = sources.map((file) => localPath(plan, file));
  const isPrivate = hasPrivateSource(localPath(plan, module.file), paths);
  await writeGenerated(plan, { ...module, isPrivate }, readFileSync(merged));
  scope.io.say(`Created ${module.file}`);
  return module;
}

/** Without the tool or one of the files, the plan stays as it is, for the bootloader to try. */
export async function applyTreeOverlays(scope: Scope, plan: BootPlan): Promise<BootPlan> {
  const overlays = plan.modules.slice(1).filter(isTreeOverlay);
  const trees = plan.modules.slice(1).filter(isDeviceTree);
  if (overlays.length === 0 || trees.length === 0) return plan;
  const isHere = ({ file }: Module): boolean =>
    readBytes(localPath(plan, file), 0, 4).readUInt32BE() === FDT_MAGIC;
  const isMultiboot = plan.variables.BOOT_METHOD?.startsWith('multiboot');
  const fdtoverlay = findTool('fdtoverlay');
  if (!fdtoverlay || isMultiboot || ![...trees, ...overlays].every(isHere)) return plan;

  const modules: Module[] = [];
  for (const module of plan.modules.filter((module) => !overlays.includes(module))) {
    modules.push(
      trees.includes(module) ? await merge(scope, fdtoverlay, plan, module, overlays) : module,
    );
  }
  return { ...plan, modules };
}
