// What U-Boot shows of its machine, in its variables and in `bdinfo`.
import { endOf, type Span } from './memory.ts';
import type { UbootPrompt } from './prompt.ts';
import { type BoardVariables, numberIn, readVariables } from './variables.ts';

/** By U-Boot's variable `arch`. */
const FAMILIES: Readonly<Partial<Record<string, string>>> = {
  arm: 'ARM',
  m68k: 'm68k',
  microblaze: 'MicroBlaze',
  mips: 'MIPS',
  nios2: 'Nios II',
  powerpc: 'PowerPC',
  riscv: 'RISC-V',
  sh: 'SuperH',
  x86: 'x86',
  xtensa: 'Xtensa',
};
/** Below where it starts, which is all that U-Boot tells of its stack. */
const STACK_BYTES = 1 << 20;
const BITS_OF_CPU: Readonly<Partial<Record<string, string>>> = { armv7: '32', armv8: '64' };
const BANK = /^(?:-> |mem)start\s*= (\w+)\n(?:-> |mem)size\s*= (\w+)/gm;
/** `flags: none` marks a file that has been loaded since the reset. */
const RESERVED = /^ *reserved\[\w+\]\s+\[(0x\w+)-(0x\w+)\](?!.*flags: none)/gm;
const LARGEST_TREE_BYTES = 1 << 20;

/** Any part may be missing. */
export interface Machine {
  readonly variables: BoardVariables;
  readonly family?: string;
  readonly bits?: string;
  readonly banks: readonly Span[];
  /** U-Boot itself, with its heap and its stack. */
  readonly own?: Span;
  /** All that U-Boot and the firmware still need. Unset unless U-Boot tells where its heap ends. */
  readonly reserved?: readonly Span[];
}

export function isInside(span: Span, banks: readonly Span[]): boolean {
  return banks.some((bank) => bank.start <= span.start && endOf(span) <= endOf(bank));
}

/** Only these processors' `bdinfo` has such a line. */
function archIn(info: string): string {
  if (/^TLB addr/m.test(info)) return 'arm';
  return /^boot hart/m.test(info) ? 'riscv' : '';
}

/** `names` are further variables to read. */
export async function readMachine(
  board: Pick<UbootPrompt, 'run'>,
  names: readonly string[],
): Promise<Machine> {
  const variables = await readVariables(board, ['arch', 'cpu', 'fdt_addr', ...names]);
  const info = await board.run('bdinfo');
  const field = (name: string): string | undefined =>
    new RegExp(`^${name}\\s*= (\\w+)`, 'm').exec(info)?.[1];
  const banks = [...info.matchAll(BANK)].map(([, start = '', size = '']) => ({
    start: parseInt(start, 16),
    size: parseInt(size, 16),
  }));
  const start = parseInt(field('sp start') ?? field('relocaddr') ?? '', 16) - STACK_BYTES;
  const bank = banks.find((one) => isInside({ start, size: STACK_BYTES }, [one]));
  const own = bank && { start, size: endOf(bank) - start };
  const listed = [...info.matchAll(RESERVED)].map(([, first, last]) => ({
    start: Number(first),
    size: Number(last) - Number(first) + 1,
  }));
  const trees = [field('fdt_blob') ?? '', '$fdt_addr'].flatMap((address) => {
    const place = numberIn(address, variables);
    return place === undefined ? [] : { start: place, size: LARGEST_TREE_BYTES };
  });
  const knowsHeap = field('sp start') !== undefined || listed.length > 0;
  return {
    variables,
    family: FAMILIES[variables.get('arch') ?? archIn(info)],
    bits: field('Build') ?? BITS_OF_CPU[variables.get('cpu') ?? ''],
    banks,
    own,
    reserved: own && knowsHeap ? [own, ...listed, ...trees] : undefined,
  };
}
