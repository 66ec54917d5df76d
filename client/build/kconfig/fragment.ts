// --kconfig: what a run needs, as a fragment for Linux's merge_config.sh. Nothing need be built yet.
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { KernelRequest } from '../../options/requests/kernel.ts';
import type { ScriptRequest } from '../../options/requests/script.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makePlan } from '../../script/make-plan.ts';
import { parseScript } from '../../script/parse.ts';
import type { BootPlan } from '../../script/plan.ts';
import { entryOf } from '../bootloaders/entry.ts';
import type { Architecture } from '../kernel/image.ts';
import { readPlans } from '../read-plans.ts';
import { hasInitrd } from '../system/has-initrd.ts';
import { hasOption } from './check.ts';
import { type Config, configIn, foldersAround, parseConfig } from './config.ts';
import { needsOf } from './needs.ts';

/** Without these, olddefconfig would drop the option again. */
const DEPENDENCIES: Readonly<Partial<Record<string, readonly string[]>>> = {
  '9P_FS': ['NETWORK_FILESYSTEMS', 'INET'],
  ARCH_MULTI_V7: ['MMU', 'ARCH_MULTIPLATFORM'],
  BLK_DEV_NBD: ['BLOCK', 'BLK_DEV'],
  BTRFS_FS: ['BLOCK'],
  EROFS_FS: ['BLOCK', 'MISC_FILESYSTEMS'],
  EXT4_FS: ['BLOCK'],
  F2FS_FS: ['BLOCK'],
  INET: ['NET'],
  NET_9P: ['NET'],
  PACKET: ['NET'],
  PCI_HOST_GENERIC: ['PCI'],
  PROC_SYSCTL: ['PROC_FS'],
  SERIAL_8250: ['TTY'],
  SERIAL_OF_PLATFORM: ['SERIAL_8250'],
  SQUASHFS: ['BLOCK', 'MISC_FILESYSTEMS'],
  TMPFS: ['SHMEM'],
  UNIX: ['NET'],
  VIRTIO_BLK: ['BLOCK', 'BLK_DEV'],
  VIRTIO_PCI: ['PCI', 'VIRTIO_MENU'],
  XFS_FS: ['BLOCK'],
};

/** A root in one of these may be compressed in any way, and is written through a layer in memory. */
const READ_ONLY_ROOTS: Readonly<Partial<Record<string, readonly string[]>>> = {
  EROFS_FS: ['EROFS_FS_ZIP', 'OVERLAY_FS'],
  SQUASHFS: ['SQUASHFS_ZLIB', 'SQUASHFS_XZ', 'SQUASHFS_ZSTD', 'SQUASHFS_LZ4', 'OVERLAY_FS'],
};

/** By the names of Linux's ARCH, and of Node. */
const ARCHITECTURES: Readonly<Partial<Record<string, Architecture>>> = {
  arm: 'arm',
  arm64: 'arm64',
  i386: 'i386',
  ia32: 'i386',
  riscv: 'riscv64',
  riscv64: 'riscv64',
  x64: 'x86_64',
  x86: 'x86_64',
  x86_64: 'x86_64',
};

/** A build folder may be empty or missing, and need not be named at all. */
async function planFor(scope: Scope, request: ScriptRequest): Promise<BootPlan> {
  const [path = '.', other] = request.paths;
  if (other !== undefined) throw usageError('--kconfig takes one script, kernel or build folder');
  const stats = statSync(path, { throwIfNoEntry: false });
  const [plan] =
    path === '-' || (stats && !stats.isDirectory()) ? await readPlans(scope, request) : [];
  if (plan) return plan;
  if (!stats) scope.io.say(`taking ${path} for a kernel that is still to be built`);
  const script = parseScript([]);
  script.loads.push({ file: 'unbuilt', args: '', where: path });
  const unbuilt = makePlan(path, script, { ...request, buildRoot: path, hypervisor: undefined });
  return { ...unbuilt, isBareKernel: true };
}

/** tinyconfig is for a 32-bit PC, which is seldom meant. It is known by its lack of a console. */
function architectureOf(image: string, config: Config): Architecture | undefined {
  if (config.has('X86_32') && config.has('TTY')) return 'i386';
  const configured = ['X86', 'ARM', 'ARM64', 'RISCV'].find((name) => config.has(name));
  const name = configured?.toLowerCase() ?? /arch\/(\w+)\/boot\//.exec(image)?.[1];
  return ARCHITECTURES[name ?? (process.env.ARCH || process.arch)];
}

function withRelated(option: string): string[] {
  const before = (DEPENDENCIES[option] ?? []).flatMap(withRelated);
  return [...before, option, ...(READ_ONLY_ROOTS[option] ?? [])];
}

export async function configFragment(
  scope: Scope,
  script: ScriptRequest,
  request: KernelRequest,
): Promise<string> {
  const given = await planFor(scope, script);
  const { kernel, image } = entryOf(given);
  if (given.isBareProgram) throw usageError(`--kconfig is for Linux, and ${kernel.file} is not`);
  const path = resolve(given.buildDir, kernel.file);
  const config = parseConfig(foldersAround(dirname(path)).map(configIn).find(Boolean) ?? '');
  const architecture = image?.architecture ?? architectureOf(path, config);
  if (!architecture) throw usageError('--kconfig knows x86, ARM and RISC-V; set ARCH to one');
  // Only its image shows that a script's kernel is Linux, and so gets the starter.
  const plan = image || hasInitrd(given) ? given : { ...given, isBareKernel: true as const };
  const run = { plan, architecture, config, hasModulesDisk: false };
  const namesModules = plan.kernelModules !== undefined;
  const needs = needsOf({ ...run, request: { ...request, hasSteps: true, namesModules } });
  const named = new Set<string>();
  const parts = needs.map(({ purpose, options, wishes = [] }) => {
    const lines = [...options, ...wishes]
      .flatMap((option) => withRelated(option.replace(/\|.*/, '')))
      // A number that is high enough stays as it is.
      .filter((option) => !option.includes('=') || !hasOption(config, option))
      .filter((option) => !named.has(option) && named.add(option))
      .map((option) => `CONFIG_${option}${option.includes('=') ? '' : '=y'}\n`);
    return lines.length > 0 ? `# For ${purpose}\n${lines.join('')}` : '';
  });
  return parts.join('');
}
