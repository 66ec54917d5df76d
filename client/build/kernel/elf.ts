// What an ELF file is for, and where it goes in memory.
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

export const ELF_MAGIC = '\x7fELF';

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
const NEEDS_LIBRARY = 1;
/** The type and owner of the note by which glibc names the oldest Linux that will do. */
const LINUX_NOTE = '\x01\0\0\0GNU\0\0\0\0\0';
const XEN_ENTRY_NOTE = '\x12\0\0\0Xen\0';
const MULTIBOOT_MAGICS = ['\x02\xb0\xad\x1b', '\xd6\x50\x52\xe8'];
const MULTIBOOT_SEARCH_BYTES = 32768;
/** Of notes, names and the like. A damaged header may claim any size. */
const MAX_TABLE_BYTES = 1 << 16;
const MAX_SEGMENTS = 256;

interface ProgramHeader extends Segment {
  readonly type: number;
  readonly virtual: bigint;
  readonly physical: bigint;
}

/** Reads numbers in the file's own byte order. A word is as wide as its addresses. */
class ElfReader {
  readonly wordBytes: 4 | 8;
  private readonly isLittleEndian: boolean;

  constructor(private readonly path: string) {
    const [width, order] = readBytes(path, 4, 2);
    this.wordBytes = width === 2 ? 8 : 4;
    this.isLittleEndian = order !== 2;
  }

  number(offset: number, length: number = this.wordBytes): number {
    return Number(this.address(offset, length));
  }

  address(offset: number, length: number = this.wordBytes): bigint {
    const bytes = readBytes(this.path, offset, length);
    return BigInt(`0x${(this.isLittleEndian ? bytes.reverse() : bytes).toString('hex')}`);
  }

  text({ offset, size }: Extent): string {
    return readBytes(this.path, offset, Math.min(size, MAX_TABLE_BYTES)).toString('latin1');
  }

  /** The table of program headers (0), or of section headers (1). */
  table(which: 0 | 1): Extent & { readonly entryBytes: number; readonly count: number } {
    const { wordBytes } = this;
    const entryBytes = this.number(30 + 3 * wordBytes + 4 * which, 2);
    const count = this.number(32 + 3 * wordBytes + 4 * which, 2);
    const offset = this.number(24 + (1 + which) * wordBytes);
    return { offset, size: entryBytes * count, entryBytes, count };
  }

  programHeaders(): ProgramHeader[] {
    const { offset, entryBytes, count } = this.table(0);
    return Array.from({ length: Math.min(count, MAX_SEGMENTS) }, (_, index) => {
      const field = (word: number): number => offset + index * entryBytes + word * this.wordBytes;
      return {
        type: this.number(field(0), 4),
        offset: this.number(field(1)),
        virtual: this.address(field(2)),
        physical: this.address(field(3)),
        start: this.number(field(3)),
        size: this.number(field(4)),
        memorySize: this.number(field(5)),
      };
    });
  }

  sectionNames(): string[] {
    const { wordBytes } = this;
    const { offset, entryBytes } = this.table(1);
    const at = offset + entryBytes * this.number(38 + 3 * wordBytes, 2) + 8 + 2 * wordBytes;
    return this.text({ offset: this.number(at), size: this.number(at + wordBytes) }).split('\0');
  }

  /** Linkers put a program's libraries first in its dynamic segment. */
  needsLibrary({ type, offset }: ProgramHeader): boolean {
    return type === SegmentType.dynamic && this.number(offset) === NEEDS_LIBRARY;
  }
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
  const reader = new ElfReader(path);
  const { wordBytes } = reader;
  const headers = reader.programHeaders();
  const segments = headers.filter(
    ({ type, memorySize }) => type === SegmentType.load && memorySize,
  );
  const notes = headers.filter(({ type }) => type === SegmentType.note);
  const hasNote = (note: string): boolean => notes.some((one) => reader.text(one).includes(note));
  const entry = physicalEntry(reader.address(24), segments);
  const head = reader.text({ offset: 0, size: MULTIBOOT_SEARCH_BYTES });
  const isMultiboot = MULTIBOOT_MAGICS.some((magic) => head.includes(magic));

  const flawOf = (): string | undefined => {
    const parts = [{ offset: 0, size: 40 + 3 * wordBytes }, reader.table(0), reader.table(1)];
    const ends = [...parts, ...segments].map((part) => part.size && part.offset + part.size);
    const needed = Math.max(...ends);
    if (size < needed) return `is cut short: it has ${size} of at least ${needed} bytes`;
    const otherType = OTHER_TYPES[reader.number(16, 2)];
    if (otherType) return otherType;
    if (isMultiboot) return undefined;
    if (hasNote(LINUX_NOTE) || headers.some((header) => reader.needsLibrary(header)))
      return 'is a program for Linux, and cannot run on a bare machine; link it with -nostdlib -static';
    if (segments.length === 0) return 'has nothing to load';
    if (segments.some((segment) => segment.size > segment.memorySize)) return 'is damaged';
    return entry === undefined ? 'has its entry point outside its code' : undefined;
  };
  const machine = reader.number(18, 2);
  const sections = reader.sectionNames();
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
