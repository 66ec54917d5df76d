// The headers of an ELF file, of either width and byte order. What a damaged one lacks reads as zeros.
import type { Extent } from './fit.ts';
import { readBytes } from './read-bytes.ts';

export const ELF_MAGIC = '\x7fELF';

/** No header is longer, be it the file's, a segment's or a section's. */
const HEADER_BYTES = 64;

interface Table extends Extent {
  readonly entryBytes: number;
  readonly count: number;
}

export interface ProgramHeader extends Extent {
  readonly type: number;
  readonly virtual: bigint;
  readonly physical: bigint;
  readonly memorySize: number;
}

export interface SectionHeader extends Extent {
  readonly nameAt: number;
  readonly type: number;
  readonly flags: bigint;
  readonly address: bigint;
  readonly link: number;
  /** Where the file holds all this. */
  readonly headerAt: number;
}

export class ElfFile {
  readonly hasMagic: boolean;
  /** A word is as wide as an address. */
  readonly wordBytes: 4 | 8;
  readonly isLittleEndian: boolean;
  readonly type: number;
  readonly machine: number;
  readonly entry: bigint;
  readonly header: Extent;
  readonly programTable: Table;
  readonly sectionTable: Table;
  /** That of the section which holds the names of all. */
  readonly namesIndex: number;

  constructor(readonly path: string) {
    const head = readBytes(path, 0, HEADER_BYTES);
    this.hasMagic = head.toString('latin1', 0, 4) === ELF_MAGIC;
    this.wordBytes = head[4] === 2 ? 8 : 4;
    this.isLittleEndian = head[5] !== 2;
    const afterWords = 24 + 3 * this.wordBytes;
    const table = (offsetAt: number, sizeAt: number): Table => {
      const entryBytes = this.integerAt(head, sizeAt, 2);
      const count = this.integerAt(head, sizeAt + 2, 2);
      const offset = Number(this.wordAt(head, offsetAt));
      return { offset, size: entryBytes * count, entryBytes, count };
    };
    this.type = this.integerAt(head, 16, 2);
    this.machine = this.integerAt(head, 18, 2);
    this.entry = this.wordAt(head, 24);
    this.header = { offset: 0, size: afterWords + 16 };
    this.programTable = table(24 + this.wordBytes, afterWords + 6);
    this.sectionTable = table(24 + 2 * this.wordBytes, afterWords + 10);
    this.namesIndex = this.integerAt(head, afterWords + 14, 2);
  }

  integerAt(bytes: Buffer, at: number, length: 2 | 4): number {
    return this.isLittleEndian ? bytes.readUIntLE(at, length) : bytes.readUIntBE(at, length);
  }

  wordAt(bytes: Buffer, at: number): bigint {
    if (this.wordBytes === 4) return BigInt(this.integerAt(bytes, at, 4));
    return this.isLittleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at);
  }

  programHeader(index: number): ProgramHeader {
    const { offset, entryBytes } = this.programTable;
    const bytes = readBytes(this.path, offset + index * entryBytes, HEADER_BYTES);
    const word = (place: number): bigint => this.wordAt(bytes, place * this.wordBytes);
    return {
      type: this.integerAt(bytes, 0, 4),
      offset: Number(word(1)),
      virtual: word(2),
      physical: word(3),
      size: Number(word(4)),
      memorySize: Number(word(5)),
    };
  }

  sectionHeader(index: number): SectionHeader {
    const headerAt = this.sectionTable.offset + index * this.sectionTable.entryBytes;
    const bytes = readBytes(this.path, headerAt, HEADER_BYTES);
    const word = (place: number): bigint => this.wordAt(bytes, 8 + place * this.wordBytes);
    return {
      nameAt: this.integerAt(bytes, 0, 4),
      type: this.integerAt(bytes, 4, 4),
      flags: word(0),
      address: word(1),
      offset: Number(word(2)),
      size: Number(word(3)),
      link: this.integerAt(bytes, 8 + 4 * this.wordBytes, 4),
      headerAt,
    };
  }
}
