// What a bootloader is to load for a plan. All that can fail without a board fails here.
import { prefixOf } from '../build/bootloaders/prefix.ts';
import type { Extent } from '../build/kernel/fit.ts';
import { inspectImage } from '../build/kernel/image.ts';
import { ramdiskToExtend } from '../build/kernel/join-initrds.ts';
import { flawOf, type Program, programOf } from '../build/kernel/program.ts';
import {
  deviceTreeOf,
  isInitrd,
  isTreeOverlay,
  refuseTreeOverlays,
} from '../build/kernel/roles.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Options } from '../options/table.ts';
import { localPath, NO_FILE, requireFiles } from '../script/files.ts';
import type { BootPlan, Module } from '../script/plan.ts';
import type { BootFile } from './loader.ts';

export interface PlanFiles {
  readonly kernel: BootFile;
  readonly bootargs: string;
  readonly tree?: BootFile;
  readonly treeOverlays: readonly BootFile[];
  readonly initrds: readonly BootFile[];
  /** A ramdisk inside the kernel's image, which goes before the initrds. */
  readonly ownRamdisk?: Extent;
}

/** Undefined if the plan loads nothing. `name` is the bootloader's. */
export function planFiles(plan: BootPlan, options: Options, name: string): PlanFiles | undefined {
  const [first, ...modules] = plan.modules;
  if (!first) return undefined;
  /** A line editor would act on a control character; a tab completes a word. */
  const typeable = (text: string, where: string): string => {
    if (/[\0-\x08\n-\x1f\x7f]/.test(text))
      throw usageError(`${where}: ${name} cannot take "${text}"`);
    return text.replaceAll('\t', ' ');
  };
  const usesYmodem = options.loader === 'ymodem';
  const served = plan.modules.find(({ isOnServer }) => isOnServer);
  if (usesYmodem && served) {
    const message = `YMODEM cannot load the board's ${served.where}, which is on its server; name your own file in a script`;
    throw usageError(message);
  }
  if (usesYmodem) requireFiles(plan);
  const fileOf = ({ file, where }: Module): BootFile => ({
    name: file,
    where,
    onServer: usesYmodem ? file : typeable(prefixOf(plan, options.prefix ?? '') + file, where),
    path: localPath(plan, file),
    image: inspectImage(localPath(plan, file)),
  });

  const kernel = fileOf(first);
  const tree = deviceTreeOf(modules, name);
  if (!tree) refuseTreeOverlays(modules, name);
  const initrds = modules.filter(isInitrd);
  return {
    kernel,
    bootargs: typeable(first.args, first.where),
    tree: tree && fileOf(tree),
    treeOverlays: modules.filter(isTreeOverlay).map(fileOf),
    initrds: initrds.map(fileOf),
    ownRamdisk: ramdiskToExtend(kernel.image, initrds),
  };
}

export function joinsInitrds({ initrds, ownRamdisk }: PlanFiles): boolean {
  return initrds.length > 1 || ownRamdisk !== undefined;
}

/** The kernel, if it is a program that we know how to start. Fails if it is a flawed one. */
export function programIn(
  { kernel, tree, initrds }: PlanFiles,
  plan: BootPlan,
  options: Options,
): Program | undefined {
  const { path, image, name, where } = kernel;
  if (!image || name === NO_FILE || plan.variables.BOOT_METHOD?.startsWith('linux'))
    return undefined;
  const program = programOf(path, image);
  if (!program) return undefined;
  // A script's multiboot kernel is started as any other kernel is.
  if (program.kind === 'ELF' && program.elf.bootsOnPc && !plan.isBareProgram) return undefined;
  const flaw = flawOf(path, image);
  const other = tree ?? initrds[0];
  // bootm may know a format that we do not.
  if (program.kind === 'raw' && (flaw || other || !options['load-address'])) return undefined;
  if (flaw) throw usageError(`${where}: ${name} ${flaw}`);
  if (program.kind === 'ELF' && other) {
    const cure = 'name a boot command that uses it, in UBOOT_CMD';
    throw usageError(`${other.where}: an ELF program cannot be given ${other.name}; ${cure}`);
  }
  return program;
}
