// A vmlinux or a module, as far as is needed to find a frame's address in it.
import { closeSync, copyFileSync, chmodSync, openSync, statSync, writeSync } from 'node:fs';
import { ElfFile, type SectionHeader } from '../../build/kernel/elf-file.ts';
import type { Extent } from '../../build/kernel/fit.ts';
import { readBytes } from '../../build/kernel/read-bytes.ts';

const RELOCATABLE = 1;
const ARM = 40;
const SYMBOL_TABLE = 2;
const NOTES = 7;
const EXECUTABLE = 4n;
const FUNCTION = 2;
const BUILD_ID_NOTE = Buffer.from('\x03\0\0\0GNU\0', 'latin1');
/** Labels that the kernel leaves out of its own table. */
const NO_SYMBOL = /^($|\$|\.L|L0)/;
const LONGEST_STRING = 512;

interface Section extends SectionHeader {
  readonly isCode: boolean;
}

interface ElfSymbol {
  readonly name: string;
  readonly address: bigint;
  readonly size: number;
  readonly isFunction: boolean;
  readonly section: Section;
}

function stringAt(table: Buffer, at: number): string {
  return table.toString('latin1', at, table.indexOf(0, at));
}

/** Throws for a file that is no little-endian ELF. */
export class Elf extends ElfFile {
  readonly isModule = this.type === RELOCATABLE;
  private readonly sections: Section[] = [];
  private knownSymbols?: ElfSymbol[];

  constructor(path: string) {
    super(path);
    if (!this.hasMagic || !this.isLittleEndian)
      throw new Error(`${path} is no little-endian ELF file`);
    this.requireWhole(this.sectionTable);
    // A module's sections all begin at 0, so those with code get addresses that tell them apart.
    let free = 0x10000n;
    for (let index = 0; index < this.sectionTable.count; index++) {
      const header = this.sectionHeader(index);
      const isCode = (header.flags & EXECUTABLE) !== 0n;
      const isPlaced = this.isModule && isCode;
      this.sections.push({ ...header, isCode, address: isPlaced ? free : header.address });
      if (isPlaced) free += (BigInt(header.size) | 0xfffn) + 1n;
    }
  }

  /** In hex. */
  get buildId(): string | undefined {
    const notes = this.sections.filter(({ type }) => type === NOTES);
    return notes.map((section) => buildIdIn(this.read(section))).find(Boolean);
  }

  get hasLines(): boolean {
    return this.debugSection('line') !== undefined;
  }

  /** The value of a constant string. */
  stringNamed(name: string): string | undefined {
    const symbol = this.symbols.find((one) => one.name === name);
    if (!symbol) return undefined;
    const { section, address } = symbol;
    const offset = section.offset + Number(address - section.address);
    return stringAt(readBytes(this.path, offset, LONGEST_STRING), 0);
  }

  /** Where the functions begin that the kernel would print as `name+.../size`. */
  startsOf(name: string, size: number): bigint[] {
    return this.symbols
      .filter((symbol) => symbol.name === name && symbol.section.isCode && this.spans(symbol, size))
      .map(({ address }) => address);
  }

  /** Writes a copy of a module whose sections lie where `startsOf` says. */
  copyWithAddresses(path: string): void {
    copyFileSync(this.path, path);
    chmodSync(path, 0o600);
    const descriptor = openSync(path, 'r+');
    const bytes = Buffer.alloc(8);
    for (const { address, headerAt } of this.sections.filter(({ isCode }) => isCode)) {
      bytes.writeBigUInt64LE(address);
      writeSync(descriptor, bytes, 0, this.wordBytes, headerAt + 8 + this.wordBytes);
    }
    // LLVM reads this index without its relocations, and does without one that has no name.
    const index = this.debugSection('aranges');
    if (index) writeSync(descriptor, Buffer.alloc(4), 0, 4, index.headerAt);
    closeSync(descriptor);
  }

  private debugSection(name: string): Section | undefined {
    const table = this.sections[this.namesIndex];
    const names = table && this.read(table);
    const wanted = [`.debug_${name}`, `.zdebug_${name}`];
    return this.sections.find(({ nameAt }) => names && wanted.includes(stringAt(names, nameAt)));
  }

  /** The kernel's size is the distance to the next symbol that it knows, or to the end of the code. */
  private spans(symbol: ElfSymbol, size: number): boolean {
    const { address, section } = symbol;
    const end = address + BigInt(size);
    const later = this.symbols.filter((one) => one.section === section && one.address > address);
    if (later.length === 0) return size >= symbol.size;
    const isCrossed = later.some((one) => one.isFunction && one.address < end);
    return !isCrossed && later.some((one) => one.address === end);
  }

  private get symbols(): ElfSymbol[] {
    return (this.knownSymbols ??= this.readSymbols());
  }

  private readSymbols(): ElfSymbol[] {
    const { sections } = this;
    const is64 = this.wordBytes === 8;
    const section = sections.find(({ type }) => type === SYMBOL_TABLE);
    const strings = section && sections[section.link];
    if (!strings) return [];
    const table = this.read(section);
    const names = this.read(strings);
    const symbols: ElfSymbol[] = [];
    for (let at = 0; at < table.length; at += is64 ? 24 : 16) {
      const name = stringAt(names, table.readUInt32LE(at));
      const section = sections[table.readUInt16LE(at + (is64 ? 6 : 14))];
      if (!section || NO_SYMBOL.test(name)) continue;
      const isFunction = (table.readUInt8(at + (is64 ? 4 : 12)) & 0xf) === FUNCTION;
      const value = this.wordAt(table, at + (is64 ? 8 : 4));
      // The lowest bit marks Thumb code.
      const start = isFunction && this.machine === ARM ? value & ~1n : value;
      const address = this.isModule ? section.address + start : start;
      const size = Number(this.wordAt(table, at + (is64 ? 16 : 8)));
      symbols.push({ name, address, size, isFunction, section });
    }
    return symbols;
  }

  private requireWhole({ offset, size }: Extent): void {
    if (offset + size > statSync(this.path).size) throw new Error(`${this.path} is cut short`);
  }

  private read(section: Section): Buffer {
    this.requireWhole(section);
    return readBytes(this.path, section.offset, section.size);
  }
}

/** Finds it, in hex, among ELF notes. */
export function buildIdIn(notes: Buffer): string | undefined {
  const at = notes.indexOf(BUILD_ID_NOTE, 8);
  if (at < 0) return undefined;
  const start = at + BUILD_ID_NOTE.length;
  return notes.toString('hex', start, start + notes.readUInt32LE(at - 4));
}
