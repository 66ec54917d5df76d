// The slow part of booting a whole system, and its refusals. No board is known yet.
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { BootRoute } from '../../options/requests/generate.ts';
import { localPath, requireFiles } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import { entriesOf, entryOf } from '../bootloaders/entry.ts';
import { versionsOfImage } from '../kernel/version.ts';
import { hasArgument } from './arguments.ts';
import { hasInitrd } from './has-initrd.ts';

function releaseOf(plan: BootPlan): string | undefined {
  const { kernel, image } = entryOf(plan);
  return versionsOfImage(localPath(plan, kernel.file), image?.size ?? 0)[0]?.release;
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
  const overlay = plan.modules.find((module) => module.overlay);
  if (overlay && !root && hasArgument(plan, 'root')) {
    const cure = 'name the root in a root line';
    scope.io.warn(
      `${overlay.where}: the overlay is lost when the system mounts its root=; ${cure}`,
    );
  }
  if (!where && !plan.isBareKernel) return plan;
  if (!entry?.image) requireFiles(plan);
  if (where && !entry?.isLinux) {
    throw usageError(`${where}: this needs a Linux kernel in the script's first load line`);
  }
  if (root && !route.canHaveRoot) {
    throw usageError(`${root.where}: a root needs QEMU, or --ssh without --copy`);
  }
  const architecture = entry?.image?.architecture;
  const hasUsualLayout = !hasInitrd(plan) && !hasArgument(plan, 'init');
  const { moduleTree } = await import('./modules/tree.ts');
  const { rootDisk } = await import('./root/image.ts');
  return {
    ...plan,
    moduleTree:
      kernelModules &&
      (await moduleTree(scope, kernelModules, { architecture, release: releaseOf(plan) })),
    disks: root && { root: await rootDisk(scope, root, { architecture, hasUsualLayout }) },
  };
}
