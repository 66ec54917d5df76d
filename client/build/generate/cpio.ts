// Writes the "newc" cpio format that Linux unpacks. The cpio programs of GNU and macOS share no way
// to put a folder under another name.
import { closeSync, openSync, readSync, writeFileSync } from 'node:fs';

const MAX_FIELD = 0xffffffff;
const CHUNK_BYTES = 1 << 20;

/** It belongs to root. */
export interface CpioEntry {
  readonly name: Buffer;
  /** With the bits of its type. */
  readonly mode: number;
  readonly modifiedSeconds?: number;
  readonly device?: readonly [major: number, minor: number];
  /** Linux makes a hard link of the second entry with this number. */
  readonly sharedInode?: number;
}

export class CpioWriter {
  private count = 0;
  private readonly chunk = Buffer.allocUnsafe(CHUNK_BYTES);

  constructor(private readonly descriptor: number) {}

  /** A symlink's content is its target. */
  add(member: CpioEntry, content: Buffer = Buffer.alloc(0)): void {
    this.writeHeader(member, content.length);
    this.writePadded(content);
  }

  addFile(member: CpioEntry, path: Buffer, size: number): void {
    if (size > MAX_FIELD) throw new Error('an initrd holds no file of 4 GiB or more');
    const source = openSync(path, 'r');
    try {
      this.writeHeader(member, size);
      for (let left = size; left > 0;) {
        const length = readSync(source, this.chunk, 0, Math.min(left, CHUNK_BYTES), null);
        if (length === 0) throw new Error('it changed while it was read');
        writeFileSync(this.descriptor, this.chunk.subarray(0, length));
        left -= length;
      }
      writeFileSync(this.descriptor, Buffer.alloc(-size & 3));
    } finally {
      closeSync(source);
    }
  }

  end(): void {
    this.add({ name: Buffer.from('TRAILER!!!'), mode: 0 });
  }

  private writeHeader(member: CpioEntry, size: number): void {
    const { name, mode, modifiedSeconds = 0, device, sharedInode } = member;
    const inode = sharedInode ?? ++this.count;
    const owner = [0, 0];
    const links = sharedInode === undefined ? 1 : 2;
    const checksum = 0;
    const time = Math.min(Math.max(Math.floor(modifiedSeconds), 0), MAX_FIELD);
    const devices = [0, 0, ...(device ?? [0, 0])];
    const fields = [
      inode,
      mode,
      ...owner,
      links,
      time,
      size,
      ...devices,
      name.length + 1,
      checksum,
    ];
    const digits = fields.map((field) => field.toString(16).padStart(8, '0')).join('');
    this.writePadded(Buffer.concat([Buffer.from(`070701${digits}`), name, Buffer.alloc(1)]));
  }

  private writePadded(bytes: Buffer): void {
    writeFileSync(this.descriptor, Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]));
  }
}
