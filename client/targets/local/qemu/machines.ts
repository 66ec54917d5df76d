// Which machine boots a kernel or a program, when the user has named no emulator.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Entry, entryOf } from '../../../build/bootloaders/entry.ts';
import { configAround } from '../../../build/kconfig/config.ts';
import { type Elf, readElf } from '../../../build/kernel/elf.ts';
import type { Architecture } from '../../../build/kernel/image.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import { findTool } from '../../../runtime/tools.ts';
import { localPath } from '../../../script/files.ts';
import { lendingOption } from '../../../script/lent.ts';
import type { BootPlan } from '../../../script/plan.ts';

export interface Machine {
  readonly program: string;
  /** Left out if the user's flags choose a machine. */
  readonly flags: readonly string[];
  /** Linux on the others finds its console in QEMU's device tree. */
  readonly console?: string;
  /** QEMU gives this machine no network card unless it is asked for one by name. */
  readonly lacksCard?: true;
  /** The network card, if not the machine's usual one. */
  readonly card?: string;
}

/** QEMU's own 128 MB are too few for a distribution's initrd. */
const MEMORY = ['-m', '1G'];

const MACHINES: Readonly<Record<Architecture, Machine>> = {
  // A kernel without LPAE cannot reach devices above 4 GB.
  arm: { program: 'qemu-system-arm', flags: ['-M', 'virt,highmem=off', ...MEMORY] },
  arm64: { program: 'qemu-system-aarch64', flags: ['-M', 'virt', '-cpu', 'cortex-a72', ...MEMORY] },
  i386: { program: 'qemu-system-i386', flags: ['-cpu', 'max', ...MEMORY], console: 'ttyS0' },
  riscv64: { program: 'qemu-system-riscv64', flags: ['-M', 'virt', ...MEMORY], lacksCard: true },
  x86_64: { program: 'qemu-system-x86_64', flags: ['-cpu', 'max', ...MEMORY], console: 'ttyS0' },
};

const BY_PROCESSOR: Readonly<Partial<Record<string, Machine>>> = {
  '32-bit ARM': MACHINES.arm,
  '64-bit ARM': MACHINES.arm64,
  '32-bit RISC-V': { ...MACHINES.riscv64, program: 'qemu-system-riscv32' },
  '64-bit RISC-V': MACHINES.riscv64,
  '32-bit x86': MACHINES.i386,
  '64-bit x86': MACHINES.x86_64,
};
const CORTEX_M: Machine = { program: 'qemu-system-arm', flags: ['-M', 'mps2-an385'] };
const CORTEX_M_CODE_END = 0x400000n;
/** On RISC-V, QEMU's own firmware lies below this. */
const FIRMWARE_END = 0x80200000;

function machineForElf({ processor, entry, segments }: Elf): Machine | undefined {
  // A Cortex-M runs only Thumb code, whose addresses are odd.
  if (processor === '32-bit ARM' && entry % 2n === 1n && entry < CORTEX_M_CODE_END) return CORTEX_M;
  const machine = BY_PROCESSOR[processor];
  const isFirmware =
    processor.endsWith('RISC-V') && segments.some(({ start }) => start < FIRMWARE_END);
  return machine && isFirmware
    ? { ...machine, flags: [...machine.flags, '-bios', 'none'] }
    : machine;
}

function machineForProgram({ plan, kernel, image }: Entry): Machine {
  const elf =
    image?.format === 'ELF' ? readElf(localPath(plan, kernel.file), image.size) : undefined;
  const machine = elf ? machineForElf(elf) : image?.architecture && MACHINES[image.architecture];
  if (machine) return { ...machine, console: undefined };
  const processor = elf?.processor ?? image?.payload?.processor;
  const cause = processor
    ? `no QEMU machine is known for ${processor}`
    : 'it does not say its processor';
  throw usageError(
    `${kernel.where}: ${cause}; name the machine, as in --qemu='qemu-system-arm -M virt'`,
  );
}

/** Undefined for a kernel that gets the default command. */
export function machineFor(plan: BootPlan): Machine | undefined {
  const entry = entryOf(plan);
  if (plan.isBareProgram) return machineForProgram(entry);
  const architecture = entry.image?.architecture;
  // Existing scripts for 32-bit PCs rely on the default command and its window.
  const keepsDefault = architecture === 'i386' && !plan.isBareKernel && !plan.root && !plan.shares;
  return architecture && !keepsDefault ? MACHINES[architecture] : undefined;
}

/** Nothing is attached to these, and there is no window, but Linux would probe each. */
const LEAN_PC = ['-M', 'q35,sata=off,smbus=off', '-vga', 'none', '-parallel', 'none'];

/** qboot saves a tenth of a small kernel's boot, but tells of PCI's interrupts only through ACPI. */
function quickFirmwareFlags({ plan, kernel }: Entry): string[] {
  const config = configAround(localPath(plan, kernel.file));
  const hasAcpi = config?.isImages && config.built.get('ACPI') === 'y' && config.isOwnBuild();
  const program = findTool(MACHINES.x86_64.program);
  if (!hasAcpi || /acpi|apic|pci=/.test(kernel.args) || !program) return [];
  const firmware = join(dirname(program), '../share/qemu/qboot.rom');
  return existsSync(firmware) ? ['-bios', firmware] : [];
}

/**
 * For a user who has given QEMU no flags. On its older PC, Linux takes a third of a second under
 * emulation to find the interrupt of each virtio device. Scripts may rely on that PC's devices.
 */
export function quickerMachine(machine: Machine, plan: BootPlan): Machine {
  if (machine !== MACHINES.x86_64 || !(plan.isBareKernel ?? lendingOption(plan))) return machine;
  const flags = [...LEAN_PC, ...machine.flags, ...quickFirmwareFlags(entryOf(plan))];
  return { ...machine, flags, card: 'e1000' };
}
