// Whether a kernel can run a root's programs, or load a module.
import { type Architecture } from '../kernel/image.ts';
import { readBytes } from '../kernel/read-bytes.ts';

const ELF_MACHINES: Readonly<Partial<Record<number, Architecture>>> = {
  3: 'i386',
  40: 'arm',
  62: 'x86_64',
  183: 'arm64',
  243: 'riscv64',
};
const ALSO_RUNS: Readonly<Partial<Record<Architecture, Architecture>>> = {
  x86_64: 'i386',
  arm64: 'arm',
};

/** Undefined for a file that is not ELF. */
export function architectureOfElf(path: string): string | undefined {
  const head = readBytes(path, 0, 20);
  if (head.toString('latin1', 0, 4) !== '\x7fELF') return undefined;
  return ELF_MACHINES[head.readUInt16LE(18)] ?? 'another architecture';
}

export function canRun(kernel: Architecture, program: string): boolean {
  return program === kernel || program === ALSO_RUNS[kernel];
}
