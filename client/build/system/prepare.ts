// The slow part of booting a whole system, and its refusals. No board is known yet.
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { BootRoute } from '../../options/requests/generate.ts';
import { localPath, requireFiles } from '../../script/files.ts';
import { lendingOption } from '../../script/lent.ts';
import type { BootPlan, ModuleTree, SystemPart } from '../../script/plan.ts';
import { entriesOf, entryOf } from '../bootloaders/entry.ts';
import { versionsOfImage } from '../kernel/version.ts';
import { hasArgument } from './arguments.ts';
import { bringsInit, hasInitrd } from './has-initrd.ts';

function releaseOf(plan: BootPlan): string | undefined {
  const { kernel, image } = entryOf(plan);
  return versionsOfImage(localPath(plan, kernel.file), image?.size ?? 0)[0]?.release;
}

/** Without a root line, an overlay is only in the initramfs. */
function checkOverlayIsSeen({ io }: Scope, plan: BootPlan): void {
  const first = plan.modules.find(({ overlay }) => overlay);
  if (!first || plan.root || !hasArgument(plan, 'root')) return;
  const message = `${first.where}: the overlay is lost when the system mounts its root=; name the root in a root line`;
  // The initramfs's own programs may be what the overlay is for.
  if (bringsInit(plan)) io.warn(message);
  else throw usageError(message);
}

async function treeOf(scope: Scope, plan: BootPlan, modules: SystemPart): Promise<ModuleTree> {
  const { modulesOfBuild, moduleTree } = await import('./modules/tree.ts');
  const isAdded = plan.scriptModules && plan.scriptModules.path !== modules.path;
  return moduleTree(scope, modules, {
    architecture: entryOf(plan).image?.architecture,
    release: releaseOf(plan),
    ownModules: isAdded ? plan.scriptModules : modulesOfBuild(plan.buildDir, modules.where),
  });
}

/** Resolves to the plan with the root as a disk, and with the modules as an indexed tree. */
export async function prepareSystem(
  scope: Scope,
  plan: BootPlan,
  route: BootRoute,
): Promise<BootPlan> {
  const { root, kernelModules } = plan;
  const { where } = root ?? kernelModules ?? {};
  const [entry] = entriesOf([plan]);
  checkOverlayIsSeen(scope, plan);
  if (lendingOption(plan)) {
    if (!entry?.image) requireFiles(plan);
    (await import('../guest/lend.ts')).checkLending(plan, entry !== undefined && hasInitrd(plan));
  }
  if (!where && !plan.isBareKernel) return plan;
  if (!entry?.image) requireFiles(plan);
  if (where && !entry?.isLinux) {
    throw usageError(`${where}: this needs a Linux kernel in the script's first load line`);
  }
  if (!entry?.isLinux)
    throw usageError(`${plan.scriptPath}: ${entry?.kernel.file} is no Linux image`);
  if (root && !route.canHaveRoot) {
    throw usageError(`${root.where}: a root needs QEMU, or --ssh without --copy`);
  }
  const architecture = entry?.image?.architecture;
  const hasUsualLayout = !hasInitrd(plan) && !hasArgument(plan, 'init');
  const { rootDisk } = await import('./root/image.ts');
  return {
    ...plan,
    moduleTree: kernelModules && (await treeOf(scope, plan, kernelModules)),
    disks:
      root && !root.isThisMachine
        ? { root: await rootDisk(scope, root, { architecture, hasUsualLayout }) }
        : undefined,
  };
}
