// Writes a tar archive as a stream, in GNU's format, which busybox and toybox read too.
import { readFileSync, statSync } from 'node:fs';
import { causeOf } from '../../../text/failure.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { readLocalFile } from './local-files.ts';

export interface TarEntry {
  readonly path: string;
  /** Where its content is. Absent for a folder. */
  readonly file?: string;
}

const BLOCK_BYTES = 512;
const RECORD_BYTES = 20 * BLOCK_BYTES;
const NAME_BYTES = 100;
const MOST_OCTAL_SIZE = 8 ** 11 - 1;
/** Small files are read whole, and many of them make one chunk. */
const CHUNK_BYTES = 256 << 10;

function padding(length: number, unit: number = BLOCK_BYTES): Buffer {
  return Buffer.alloc((unit - (length % unit)) % unit);
}

function header(name: Buffer, type: string, mode: number, size: number): Buffer[] {
  const block = Buffer.alloc(BLOCK_BYTES);
  const writeOctal = (value: number, at: number, digits: number): number =>
    block.write(value.toString(8).padStart(digits, '0'), at);
  name.copy(block, 0, 0, NAME_BYTES);
  writeOctal(mode, 100, 7);
  writeOctal(0, 108, 7);
  writeOctal(0, 116, 7);
  if (size <= MOST_OCTAL_SIZE) writeOctal(size, 124, 11);
  else block.fill(0x80, 124, 125).writeBigUInt64BE(BigInt(size), 128);
  writeOctal(0, 136, 11);
  block.write(`        ${type}`, 148);
  block.write('ustar  ', 257);
  const sum = block.reduce((all, byte) => all + byte, 0);
  block.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  if (name.length < NAME_BYTES) return [block];
  const long = Buffer.concat([name, Buffer.alloc(1)]);
  const longHeader = header(Buffer.from('././@LongLink'), 'L', 0, long.length);
  return [...longHeader, long, padding(long.length), block];
}

async function* piecesOf({ path, file }: TarEntry): AsyncGenerator<Buffer[], void, void> {
  const name = Buffer.from(`./${path}`);
  if (file === undefined) return yield header(name, '5', 0o755, 0);
  const { size, mode } = statSync(file);
  if (size < CHUNK_BYTES) {
    const content = readFileSync(file);
    const { length } = content;
    return yield [...header(name, '0', mode & 0o777, length), content, padding(length)];
  }
  yield header(name, '0', mode & 0o777, size);
  let left = size;
  for await (const chunk of readLocalFile(file)) {
    yield [chunk.subarray(0, left)];
    left -= Math.min(left, chunk.length);
    if (left === 0) return yield [padding(size)];
  }
  throw new Error('it has shrunk meanwhile');
}

export async function* tarOf(entries: readonly TarEntry[]): AsyncGenerator<Buffer> {
  const pieces: Buffer[] = [];
  let bytes = 0;
  let sent = 0;
  for (const entry of entries)
    try {
      for await (const more of piecesOf(entry)) {
        for (const piece of more) bytes += piece.length;
        pieces.push(...more);
        if (bytes - sent < CHUNK_BYTES) continue;
        sent = bytes;
        yield Buffer.concat(pieces.splice(0));
      }
    } catch (error) {
      throw usageError(`--put: cannot read ${entry.file}: ${causeOf(error)}`);
    }
  const end = Buffer.alloc(2 * BLOCK_BYTES);
  yield Buffer.concat([...pieces, end, padding(bytes + end.length, RECORD_BYTES)]);
}

/** About how much of an archive a file of this size takes. */
export function archivedBytes(size: number): number {
  return BLOCK_BYTES * (1 + Math.ceil(size / BLOCK_BYTES));
}
