// What several parts must know of QEMU's guest.
import type { Architecture } from '../kernel/image.ts';

const BY_NODES_NAME: Readonly<Partial<Record<string, Architecture>>> = {
  arm: 'arm',
  arm64: 'arm64',
  ia32: 'i386',
  riscv64: 'riscv64',
  x64: 'x86_64',
};

/** That of this machine's processor and programs. */
export const OWN_ARCHITECTURE = BY_NODES_NAME[process.arch];

/** The guest prints it when its user has left its shell. */
export const SHELL_END_LINE = 'novaboot: the shell has ended';

/** The guest prints it when its shell is ready for our piped stdin, which Ctrl-D ends. */
export const SHELL_READS_LINE = 'novaboot: the shell reads stdin';
