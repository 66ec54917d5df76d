// Adds to a plan what its target lacks for a whole system: the admin's base for a bare kernel, the
// starter initrd, the modules, and the kernel arguments that tell the starter about them.
import { closeSync, openSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type BoardBase, diskFile, PLAIN_PATH, type SystemOffer } from '../../../shell/protocol.ts';
import { excerpt } from '../../../text/printable.ts';
import { usageError, labFault } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { BootRoute } from '../../options/requests/generate.ts';
import { derivedName } from '../../script/derived-name.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module, ModuleTree } from '../../script/plan.ts';
import { entryOf, words } from '../bootloaders/entry.ts';
import { isDeviceTree } from '../kernel/roles.ts';
import { withGuestScript } from '../guest/lend.ts';
import { argumentOf, hasArgument, withArguments } from './arguments.ts';
import { hasInitrd, needsStarter } from './has-initrd.ts';
import { isSmall, modulesArchive, modulesDisk } from './modules/pack.ts';
import type { NewFiles } from './new-files.ts';
import { volumesOf } from './root/formats.ts';
import { packRootOverlays, STARTER_INIT, starterInitrd } from './starter/starter.ts';

const PARTITION_DEVICE = /^\/dev\/(?:[a-z]+d[a-z]+|\w+\dp)(\d+)$/;

export interface BootSite {
  readonly route: BootRoute;
  readonly files: NewFiles;
  /** From a lab's board. */
  readonly offer?: SystemOffer;
}

function withModules(plan: BootPlan, ...more: readonly Module[]): BootPlan {
  return { ...plan, modules: [...plan.modules, ...more] };
}

/** With any other name, a server could make us read a file of the user's. */
function onServer(file: string | undefined, where: string): Module[] {
  if (!file) return [];
  if (PLAIN_PATH.test(file)) return [{ file, args: '', where, isOnServer: true }];
  throw labFault(`the server's ${where} is no plain name: ${excerpt(file)}`);
}

/** The admin's initrd and root= may know nothing of a root that the user brings. */
function withBase(plan: BootPlan, base: BoardBase | undefined): BootPlan {
  const initrd = plan.root || hasInitrd(plan) ? undefined : base?.initrd;
  const tree = plan.modules.some(isDeviceTree) ? undefined : base?.dtb;
  const files = [...onServer(tree, 'base_dtb'), ...onServer(initrd, 'base_initrd')];
  const args = plan.root ? base?.args?.replace(/(^|\s+)root=\S*/g, '').trim() : base?.args;
  const based = withArguments(withModules(plan, ...files), args ?? '');
  // Other machines name their console in the device tree.
  const lacksConsole = entryOf(plan).image?.format === 'bzImage' && !hasArgument(based, 'console');
  const servesBaseRoot = base?.hasRoot && !plan.root && !hasArgument(plan, 'root');
  const disks = servesBaseRoot ? {} : plan.disks;
  return { ...withArguments(based, lacksConsole ? 'console=ttyS0' : ''), disks };
}

async function withStarter(
  scope: Scope,
  plan: BootPlan,
  { route, files, offer }: BootSite,
): Promise<BootPlan> {
  const { kernel, image } = entryOf(plan);
  if (!image?.architecture) {
    const cure = 'load the output of novaboot --make-initrd in a script, or boot the plain kernel';
    throw usageError(`${kernel.where}: cannot tell the architecture of ${kernel.file}; ${cure}`);
  }
  const isBesideAnother = hasInitrd(plan);
  const usesNbd = plan.disks !== undefined && offer?.servesRootBy === 'nbd';
  const path = await starterInitrd(scope, image.architecture, {
    isBesideAnother,
    usesNbd,
    isPlain: route.isDirect,
  });
  const use = isBesideAnother ? 'beside another' : 'alone';
  const name = derivedName(['starter', image.architecture, use, ...(usesNbd ? ['nbd'] : [])], 'gz');
  const starter = await files.add(name, path, kernel.where);
  if (!isBesideAnother) return withModules(plan, starter);
  const added = withModules(plan, { ...starter, isAddition: true });
  return withArguments(added, '', `rdinit=${STARTER_INIT}`);
}

/** Linux would unpack the overlays in the initramfs, which the root then replaces. */
async function withOverlaysInRoot(plan: BootPlan, files: NewFiles): Promise<BootPlan> {
  const overlays = plan.modules.filter(({ overlay }) => overlay);
  const [first] = overlays;
  if (!first) return plan;
  const path = join(files.scratch, 'overlays');
  const descriptor = openSync(path, 'w');
  try {
    packRootOverlays(
      overlays.map(({ file }) => localPath(plan, file)),
      descriptor,
    );
  } finally {
    closeSync(descriptor);
  }
  const packed = await files.add(derivedName(['overlays', first.file], 'cpio'), path, first.where);
  const others = plan.modules.filter(({ overlay }) => !overlay);
  return { ...plan, modules: [...others, { ...packed, isAddition: true }] };
}

async function withKernelModules(
  scope: Scope,
  plan: BootPlan,
  tree: ModuleTree,
  { route, files }: BootSite,
  canHaveDisk: boolean,
): Promise<BootPlan> {
  const isOnDisk = canHaveDisk && !isSmall(tree);
  const attachment = route.target === 'qemu' ? 'virtio' : 'network';
  // A large tree would take too much of the guest's memory twice.
  const isPlain = route.isDirect && (isOnDisk || isSmall(tree));
  const path = await modulesArchive(scope, tree, isOnDisk ? attachment : undefined, isPlain);
  const archive = await files.add('novaboot-modules.gz', path, tree.where);
  const loaded = withModules(plan, { ...archive, isAddition: true });
  if (!isOnDisk) return loaded;
  const disk = await modulesDisk(scope, tree);
  if (plan.snapshotDir) await files.add(diskFile('modules'), disk.path, tree.where);
  return { ...loaded, disks: { ...plan.disks, modules: disk } };
}

/** A device such as /dev/mmcblk0p2 is the board's own. Our disk stands in for it. */
function withRootDevice(plan: BootPlan, { route, offer }: BootSite, isAlone: boolean): BootPlan {
  const disk = plan.disks?.root;
  if (!disk || offer?.servesRootBy === 'command') return plan;
  const device = route.target === 'qemu' ? '/dev/vda' : '/dev/nbd0';
  const separator = route.target === 'qemu' ? '' : 'p';
  const given = argumentOf(plan, 'root');
  // A label or a volume is looked up on our disk.
  if (given && (given.startsWith(device) || !/^\/dev\/\w+$/.test(given))) return plan;
  const number = volumesOf(disk.path).length > 1 && PARTITION_DEVICE.exec(given ?? '')?.[1];
  // The starter finds the system by itself, but a user's own initrd must be told the device.
  if (isAlone && !number) return plan;
  const partition = number || disk.partition;
  if (partition === undefined) {
    const cure = `add root=${device}${separator}NUMBER to the kernel's arguments`;
    throw usageError(`${disk.where}: cannot tell which partition holds the system; ${cure}`);
  }
  return withArguments(plan, 'rw', `root=${device}${partition ? separator + partition : ''}`);
}

export async function completeSystem(
  scope: Scope,
  written: BootPlan,
  destination: BootSite,
): Promise<BootPlan> {
  const { route, files, offer } = destination;
  let plan = written.isBareKernel ? withBase(written, offer?.base) : written;
  const { moduleTree: tree, disks } = plan;
  const isQemu = route.target === 'qemu';
  const isAlone = !hasInitrd(plan);
  const hasStarter = needsStarter(plan, isQemu);

  plan = withRootDevice(plan, destination, isAlone);
  if (plan.root) plan = await withOverlaysInRoot(plan, files);
  if (hasStarter) plan = await withStarter(scope, plan, destination);
  if (hasStarter && isAlone && isQemu) plan = await withGuestScript(scope, plan, files, route);
  if (tree) {
    const canHaveDisk = isQemu ? hasStarter : disks && offer?.servesRootBy === 'nbd';
    plan = await withKernelModules(scope, plan, tree, destination, Boolean(canHaveDisk));
  }
  // On a busy host, a PC's kernel takes QEMU's late timer for a broken one, and may hang.
  if (isQemu && entryOf(plan).image?.format === 'bzImage')
    plan = withArguments(plan, 'no_timer_check');
  if (!hasStarter && !disks) return plan;
  const virtio = Object.keys(isQemu && hasStarter ? (plan.disks ?? {}) : {});
  const release = tree ? `novaboot.release=${basename(tree.folder)}` : '';
  const throwaway = disks && offer?.servesRootBy === 'command' ? 'novaboot.throwaway' : '';
  const attachments = virtio.map((role) => `novaboot.${role}=virtio`);
  return withArguments(plan, words(...attachments, release, throwaway));
}
