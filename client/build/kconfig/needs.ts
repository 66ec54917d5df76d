// What a run needs of its kernel's configuration. Options are named without CONFIG_.
import type { SystemOffer } from '../../../shell/protocol.ts';
import type { KernelRequest } from '../../options/requests/kernel.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { Architecture } from '../kernel/image.ts';
import { readBytes } from '../kernel/read-bytes.ts';
import { isInitrd } from '../kernel/roles.ts';
import { argumentOf, hasArgument, withArguments } from '../system/arguments.ts';
import { bringsInit, hasInitrd, needsStarter } from '../system/has-initrd.ts';
import { driverOf, volumesOf } from '../system/root/formats.ts';
import type { Config } from './config.ts';

export interface Need {
  /** It follows the word `for`. */
  readonly purpose: string;
  /** The run cannot work without each of these. Of `A|B`, either will do. */
  readonly options: readonly string[];
  /** It may be a module, since something can load that in time. */
  readonly takesModules?: boolean;
  /** Only --kconfig asks for these: they make the run faster, or are what programs expect. */
  readonly wishes?: readonly string[];
}

export interface Run {
  readonly plan: BootPlan;
  readonly request: KernelRequest;
  readonly architecture: Architecture;
  readonly config: Config;
  /** A lab's. Without it, the board is taken to have no base, and to serve a root by NBD. */
  readonly offer?: SystemOffer;
  /** The modules are too many for the initrd. */
  readonly hasModulesDisk: boolean;
}

/** By an initrd's first bytes. */
const COMPRESSIONS = {
  GZIP: '1f8b',
  BZIP2: '425a68',
  LZMA: '5d0000',
  XZ: 'fd377a',
  LZO: '894c5a',
  LZ4: '02214c',
  ZSTD: '28b52f',
};
const EXT_FEATURES_OFFSET = 1120;
/** Of an ext file system's incompatible features, those that the driver for ext2 knows. */
const EXT2_FEATURES = 0x12;

/** What QEMU's machine takes, as we start it. */
const MACHINES: Readonly<Record<Architecture, { console: string; wishes: string[] }>> = {
  arm: { console: 'ttyAMA0', wishes: ['ARCH_MULTI_V7', 'ARCH_VIRT'] },
  arm64: { console: 'ttyAMA0', wishes: [] },
  i386: { console: 'ttyS0', wishes: ['ACPI'] },
  riscv64: { console: 'ttyS0', wishes: ['SOC_VIRT', 'ARCH_VIRT', 'SERIAL_OF_PLATFORM'] },
  x86_64: { console: 'ttyS0', wishes: ['ACPI'] },
};

/** What Debian's programs take, our busybox among them. */
const PROCESSORS: Readonly<Record<Architecture, string[]>> = {
  arm: ['MMU', 'AEABI', 'VFP', 'ARM_THUMB', 'COMPAT_32BIT_TIME'],
  arm64: [],
  i386: ['COMPAT_32BIT_TIME'],
  riscv64: ['MMU', 'FPU'],
  x86_64: ['64BIT'],
};

const USUAL_LINUX = `MULTIUSER FUTEX POSIX_TIMERS FILE_LOCKING EPOLL EVENTFD SIGNALFD TIMERFD
  PROC_SYSCTL TMPFS UNIX98_PTYS UNIX`.split(/\s+/);
const SYSTEMD = `PROC_FS SYSFS DEVTMPFS CGROUPS FHANDLE INOTIFY_USER TMPFS_XATTR TMPFS_POSIX_ACL
  BINFMT_SCRIPT`.split(/\s+/);

function isPc({ architecture }: Run): boolean {
  return architecture === 'i386' || architecture === 'x86_64';
}

/** With other flags, the user may have given QEMU other devices. */
function isOurMachine({ plan, request: { route, qemu } }: Run): boolean {
  const { QEMU, QEMU_FLAGS } = plan.variables;
  const own = [qemu.command, qemu.flags, qemu.configuredCommand, qemu.moreFlags, QEMU, QEMU_FLAGS];
  return route.target === 'qemu' && !/(^|\s)--?(M|machine|serial|chardev)\b/.test(own.join(' '));
}

function bringsSystem({ plan, config }: Run): boolean {
  if (plan.root) return !plan.root.isThisMachine;
  return bringsInit(plan) || hasArgument(plan, 'root') || config.has('INITRAMFS_SOURCE');
}

function consoleNeed(run: Run, usesSystem: boolean): Need {
  const { plan, architecture } = run;
  const byDefault = isOurMachine(run) || (isPc(run) && plan.isBareKernel);
  const name = argumentOf(plan, 'console') ?? (byDefault ? MACHINES[architecture].console : '');
  const is8250 = /^ttyS\d/.test(name) && (isPc(run) || isOurMachine(run));
  const driver = is8250 ? ['SERIAL_8250'] : name.startsWith('ttyAMA') ? ['SERIAL_AMBA_PL011'] : [];
  const console = driver.map((option) => `${option}_CONSOLE`);
  const args = plan.modules[0]?.args ?? '';
  const hasOther = /\bearly(con|printk)|\bconsole=.*\bconsole=/.test(args);
  // The user's own system may start a getty on a port that is no console.
  const isKernelsOwn = !bringsSystem(run);
  const options =
    hasOther && !usesSystem ? [] : ['TTY', ...driver, ...(isKernelsOwn ? console : [])];
  const wishes = [...driver, ...console, 'PRINTK', 'PRINTK_TIME', 'BUG', 'KALLSYMS'];
  return { purpose: 'the console', options, takesModules: !isKernelsOwn, wishes };
}

function initrdNeed({ plan, request }: Run, hasStarter: boolean): Need {
  const heads = plan.modules
    .slice(1)
    .filter(isInitrd)
    .map(({ file }) => readBytes(localPath(plan, file), 0, 3).toString('hex'));
  // QEMU alone gets our own archives as they are.
  if (hasStarter && !request.route.isDirect) heads.push(COMPRESSIONS.GZIP);
  const unpackers = Object.entries(COMPRESSIONS)
    .filter(([, magic]) => heads.some((head) => head.startsWith(magic)))
    .map(([name]) => `RD_${name}|DECOMPRESS_${name}`);
  return { purpose: 'the initrd', options: ['BLK_DEV_INITRD', ...unpackers], wishes: ['RD_GZIP'] };
}

/** We cannot tell which of an image's volumes holds the system, so the driver of any will do. */
function fileSystemOf({ disks, root }: BootPlan): string {
  const path = disks?.root?.path ?? root?.path ?? '';
  const drivers = volumesOf(path).flatMap(({ offset }) => {
    const driver = driverOf(path, offset) ?? [];
    const features = readBytes(path, offset + EXT_FEATURES_OFFSET, 4).readUInt32LE();
    return driver === 'EXT4_FS' && !(features & ~EXT2_FEATURES) ? [driver, 'EXT2_FS'] : driver;
  });
  return [...new Set(drivers)].join('|') || 'EXT4_FS';
}

/** Those of the root, the modules and the lent folders. */
function storageNeeds(run: Run, takesModules: boolean): Need[] {
  const { plan, request, offer } = run;
  const { root, shares } = plan;
  const isQemu = request.route.target === 'qemu';
  const bus = ['PCI', ...(!isPc(run) && isOurMachine(run) ? ['PCI_HOST_GENERIC'] : [])];
  const virtio = [...bus, 'VIRTIO_PCI'];
  const lending = [...virtio, 'NET_9P', 'NET_9P_VIRTIO', '9P_FS'];
  const needs: Need[] = [];
  if (root?.isThisMachine) {
    const options = [...lending, 'OVERLAY_FS', 'TMPFS'];
    needs.push({ purpose: '--root=/', options, wishes: ['TMPFS_XATTR'] });
  } else if (root && isQemu) {
    const options = [...virtio, 'VIRTIO_BLK', fileSystemOf(plan)];
    needs.push({ purpose: 'the root', options, wishes: SYSTEMD });
  } else if (root && offer?.servesRootBy !== 'command') {
    const options = ['INET', 'BLK_DEV_NBD', fileSystemOf(plan)];
    needs.push({ purpose: 'the root', options, wishes: [...SYSTEMD, 'PACKET'] });
  }
  if (shares) needs.push({ purpose: '--share', options: lending });
  const disk = [...virtio, 'VIRTIO_BLK', 'EXT4_FS'];
  if (run.hasModulesDisk) needs.push({ purpose: 'the disk with the modules', options: disk });
  else if (isQemu && plan.kernelModules)
    needs.push({ purpose: 'many modules', options: [], wishes: disk });
  return needs.map((need) => ({ ...need, takesModules }));
}

function machineNeeds(run: Run): Need[] {
  const { route, qemu } = run.request;
  if (route.target !== 'qemu') return [];
  const { cpus = 1 } = qemu;
  const bus = isPc(run) ? [] : ['PCI_HOST_GENERIC'];
  const wishes = [...MACHINES[run.architecture].wishes, ...bus, 'VIRTIO_PCI', 'VIRTIO_CONSOLE'];
  const tables = isPc(run) ? ['ACPI|X86_MPPARSE'] : [];
  const options = ['SMP', ...tables, `NR_CPUS=${cpus}`];
  return [
    { purpose: 'QEMU, and fast files', options: [], wishes },
    ...(cpus > 1 ? [{ purpose: '--cpus', options }] : []),
  ];
}

export function needsOf(given: Run): Need[] {
  const { request, config, offer, architecture } = given;
  const base = given.plan.isBareKernel && !given.plan.root ? offer?.base : undefined;
  const plan = withArguments(given.plan, `${config.get('CMDLINE') ?? ''} ${base?.args ?? ''}`);
  const run = { ...given, plan };
  const { root, shares, moduleTree, exitOn } = plan;
  const onlyWatches = !request.hasSteps && (request.watchesConsole || exitOn.length > 0);
  const usesSystem = !onlyWatches || Boolean(root ?? shares);
  const hasOwnInit = config.has('INITRAMFS_SOURCE') && !root && !shares;
  const hasStarter =
    needsStarter(plan, request.route.target === 'qemu') && !hasOwnInit && !base?.initrd;
  // Linux may mount its root= without the initrd.
  const hasOtherWay = hasOwnInit || (!root && hasArgument(plan, 'root'));
  const usesInitrd = hasStarter || (bringsInit(plan) && !hasOtherWay);
  const programs = {
    purpose: 'programs',
    options: ['BINFMT_ELF|BINFMT_ELF_FDPIC|BINFMT_FLAT'],
    wishes: [...PROCESSORS[architecture], 'BINFMT_SCRIPT', ...USUAL_LINUX],
  };
  const starter = {
    purpose: 'the starter',
    options: ['BINFMT_SCRIPT', 'PROC_FS', 'SYSFS', 'DEVTMPFS'],
  };
  const modules = { purpose: 'the modules', options: ['MODULES'], wishes: ['MODULE_UNLOAD'] };
  const system = [
    programs,
    ...(usesInitrd ? [initrdNeed(run, hasStarter)] : []),
    ...(hasStarter ? [starter] : []),
    ...(request.namesModules ? [modules] : []),
    ...storageNeeds(run, moduleTree !== undefined || hasInitrd(plan)),
  ];
  return [consoleNeed(run, usesSystem), ...(usesSystem ? system : []), ...machineNeeds(run)];
}
