// What an ELF file is for, and where it goes in memory.
import { ElfFile, type ProgramHeader } from './elf-file.ts';
import type { Extent } from './fit.ts';
import { readBytes } from './read-bytes.ts';

/** A stretch of the file that is copied to `start`, and followed by zeros up to `memorySize`. */
export interface Segment extends Extent {
  readonly start: number;
  readonly memorySize: number;
}

export interface Elf {
  /** As in `32-bit ARM`. */
  readonly processor: string;
  /** A physical address, as those of the segments are. */
  readonly entry: bigint;
  readonly segments: readonly Segment[];
  /** Why no bootloader can start it, in words that follow its name. */
  readonly flaw?: string;
  readonly isLinuxKernel: boolean;
  /** It has a multiboot header, or Xen's note of an entry point. A PC starts no other. */
  readonly bootsOnPc: boolean;
}

const FAMILIES: Readonly<Partial<Record<number, string>>> = {
  2: 'SPARC',
  3: 'x86',
  4: 'm68k',
  8: 'MIPS',
  20: 'PowerPC',
  21: 'PowerPC',
  40: 'ARM',
  42: 'SuperH',
  62: 'x86',
  83: 'AVR',
  94: 'Xtensa',
  113: 'Nios II',
  183: 'ARM',
  189: 'MicroBlaze',
  243: 'RISC-V',
  258: 'LoongArch',
};

const OTHER_TYPES: Readonly<Partial<Record<number, string>>> = {
  1: 'is an object file; link it first',
  4: 'is a core dump',
};
const SegmentType = { load: 1, dynamic: 2, note: 4 } as const;
const NEEDS_LIBRARY = 1n;
/** The type and owner of the note by which glibc names the oldest Linux that will do. */
const LINUX_NOTE = '\x01\0\0\0GNU\0\0\0\0\0';
const XEN_ENTRY_NOTE = '\x12\0\0\0Xen\0';
const MULTIBOOT_MAGICS = ['\x02\xb0\xad\x1b', '\xd6\x50\x52\xe8'];
const MULTIBOOT_SEARCH_BYTES = 32768;
/** Of notes, names and the like. A damaged header may claim any size. */
const MAX_TABLE_BYTES = 1 << 16;
const MAX_SEGMENTS = 256;

function textOf({ path }: ElfFile, { offset, size }: Extent): string {
  return readBytes(path, offset, Math.min(size, MAX_TABLE_BYTES)).toString('latin1');
}

/** Linkers put a program's libraries first in its dynamic segment. */
function needsLibrary(file: ElfFile, { type, offset }: ProgramHeader): boolean {
  if (type !== SegmentType.dynamic) return false;
  return file.wordAt(readBytes(file.path, offset, file.wordBytes), 0) === NEEDS_LIBRARY;
}

/** A system that is linked to run at other addresses than it is loaded to starts at the latter. */
function physicalEntry(entry: bigint, loads: readonly ProgramHeader[]): bigint | undefined {
  const holderBy = (base: 'physical' | 'virtual'): ProgramHeader | undefined =>
    loads.find((load) => entry >= load[base] && entry < load[base] + BigInt(load.size));
  if (holderBy('physical')) return entry;
  const holder = holderBy('virtual');
  return holder && entry - holder.virtual + holder.physical;
}

export function readElf(path: string, size: number): Elf {
  const file = new ElfFile(path);
  const { wordBytes, machine } = file;
  const length = Math.min(file.programTable.count, MAX_SEGMENTS);
  const headers = Array.from({ length }, (_, index) => file.programHeader(index));
  const segments = headers
    .filter(({ type, memorySize }) => type === SegmentType.load && memorySize)
    .map((header) => ({ ...header, start: Number(header.physical) }));
  const notes = headers.filter(({ type }) => type === SegmentType.note);
  const hasNote = (note: string): boolean => notes.some((one) => textOf(file, one).includes(note));
  const entry = physicalEntry(file.entry, segments);
  const head = textOf(file, { offset: 0, size: MULTIBOOT_SEARCH_BYTES });
  const isMultiboot = MULTIBOOT_MAGICS.some((magic) => head.includes(magic));

  const flawOf = (): string | undefined => {
    const parts = [file.header, file.programTable, file.sectionTable];
    const ends = [...parts, ...segments].map((part) => part.size && part.offset + part.size);
    const needed = Math.max(...ends);
    if (size < needed) return `is cut short: it has ${size} of at least ${needed} bytes`;
    const otherType = OTHER_TYPES[file.type];
    if (otherType) return otherType;
    if (isMultiboot) return undefined;
    if (hasNote(LINUX_NOTE) || headers.some((header) => needsLibrary(file, header)))
      return 'is a program for Linux, and cannot run on a bare machine; link it with -nostdlib -static';
    if (segments.length === 0) return 'has nothing to load';
    if (segments.some((segment) => segment.size > segment.memorySize)) return 'is damaged';
    return entry === undefined ? 'has its entry point outside its code' : undefined;
  };
  const sections = textOf(file, file.sectionHeader(file.namesIndex)).split('\0');
  return {
    processor: `${8 * wordBytes}-bit ${FAMILIES[machine] ?? `processor ${machine}`}`,
    entry: entry ?? 0n,
    segments,
    flaw: flawOf(),
    isLinuxKernel:
      segments.length > 0 && ['.init.data', '__param'].every((name) => sections.includes(name)),
    bootsOnPc: isMultiboot || hasNote(XEN_ENTRY_NOTE),
  };
}
