// The emulator for each kind of kernel, when the user has named none.
import type { Architecture } from '../../../build/kernel/image.ts';

export interface Machine {
  readonly program: string;
  /** Left out if the user's flags choose a machine. */
  readonly flags: readonly string[];
  /** Linux on the others finds its console in QEMU's device tree. */
  readonly console?: string;
}

/** QEMU's own 128 MB are too few for a distribution's initrd. */
const MEMORY = ['-m', '1G'];

export const MACHINES: Readonly<Record<Architecture, Machine>> = {
  // A kernel without LPAE cannot reach devices above 4 GB.
  arm: { program: 'qemu-system-arm', flags: ['-M', 'virt,highmem=off', ...MEMORY] },
  arm64: { program: 'qemu-system-aarch64', flags: ['-M', 'virt', '-cpu', 'cortex-a72', ...MEMORY] },
  i386: { program: 'qemu-system-i386', flags: ['-cpu', 'max', ...MEMORY], console: 'ttyS0' },
  riscv64: { program: 'qemu-system-riscv64', flags: ['-M', 'virt', ...MEMORY] },
  x86_64: { program: 'qemu-system-x86_64', flags: ['-cpu', 'max', ...MEMORY], console: 'ttyS0' },
};
