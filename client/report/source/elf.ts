// A vmlinux or a module, as far as is needed to find a frame's address in it.
import { closeSync, copyFileSync, chmodSync, openSync, statSync, writeSync } from 'node:fs';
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

interface Section {
  readonly nameAt: number;
  readonly type: number;
  readonly isCode: boolean;
  readonly address: bigint;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
  /** Where the file holds all this. */
  readonly headerAt: number;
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
export class Elf {
  readonly machine: number;
  readonly isModule: boolean;
  private readonly is64: boolean;
  private readonly sections: Section[] = [];
  private readonly namesIndex: number;
  private knownSymbols?: ElfSymbol[];

  constructor(readonly path: string) {
    const head = readBytes(path, 0, 64);
    if (head.toString('latin1', 0, 4) !== '\x7fELF' || head[5] !== 1)
      throw new Error(`${path} is no little-endian ELF file`);
    this.is64 = head[4] === 2;
    this.isModule = head.readUInt16LE(16) === RELOCATABLE;
    this.machine = head.readUInt16LE(18);
    const word = this.is64 ? 8 : 4;
    const tableAt = Number(this.wordAt(head, 24 + 2 * word));
    const entrySize = head.readUInt16LE(34 + 3 * word);
    const count = head.readUInt16LE(36 + 3 * word);
    this.namesIndex = head.readUInt16LE(38 + 3 * word);
    const table = this.read({ offset: tableAt, size: count * entrySize });
    // A module's sections all begin at 0, so those with code get addresses that tell them apart.
    let free = 0x10000n;
    for (let at = 0; at < table.length; at += entrySize) {
      const isCode = (this.wordAt(table, at + 8) & EXECUTABLE) !== 0n;
      const size = this.wordAt(table, at + 8 + 3 * word);
      const isPlaced = this.isModule && isCode;
      this.sections.push({
        nameAt: table.readUInt32LE(at),
        type: table.readUInt32LE(at + 4),
        isCode,
        address: isPlaced ? free : this.wordAt(table, at + 8 + word),
        offset: Number(this.wordAt(table, at + 8 + 2 * word)),
        size: Number(size),
        link: table.readUInt32LE(at + 8 + 4 * word),
        headerAt: tableAt + at,
      });
      if (isPlaced) free += (size | 0xfffn) + 1n;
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
    const word = this.is64 ? 8 : 4;
    const bytes = Buffer.alloc(8);
    for (const { address, headerAt } of this.sections.filter(({ isCode }) => isCode)) {
      bytes.writeBigUInt64LE(address);
      writeSync(descriptor, bytes, 0, word, headerAt + 8 + word);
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
    const { is64, sections } = this;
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

  private wordAt(bytes: Buffer, at: number): bigint {
    return this.is64 ? bytes.readBigUInt64LE(at) : BigInt(bytes.readUInt32LE(at));
  }

  private read({ offset, size }: Pick<Section, 'offset' | 'size'>): Buffer {
    if (offset + size > statSync(this.path).size) throw new Error(`${this.path} is cut short`);
    return readBytes(this.path, offset, size);
  }
}

/** Finds it, in hex, among ELF notes. */
export function buildIdIn(notes: Buffer): string | undefined {
  const at = notes.indexOf(BUILD_ID_NOTE, 8);
  if (at < 0) return undefined;
  const start = at + BUILD_ID_NOTE.length;
  return notes.toString('hex', start, start + notes.readUInt32LE(at - 4));
}
