// Reads a script or a configuration file, and refuses at once what cannot be one.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { normaliseText } from '../../text/decode.ts';
import { causeOf } from '../../text/failure.ts';
import { usageError } from './exit-status.ts';
import type { Io } from './io.ts';

const LARGEST_MIB = { script: 16, 'configuration file': 1 };
const CHUNK_BYTES = 65536;

function* chunksOf(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return;
      yield chunk.subarray(0, length);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** The start of a plain file as text, one character for each byte. Empty for anything else. */
export function beginningOf(path: string): string {
  try {
    const [chunk] = statSync(path).isFile() ? chunksOf(path) : [];
    return chunk ? normaliseText(chunk).toString('latin1') : '';
  } catch {
    return '';
  }
}

/** Ctrl-D would end process.stdin, which the console needs later. So a terminal is opened anew. */
async function standardInput(io: Io): Promise<AsyncIterable<unknown> | []> {
  const { ReadStream } = await import('node:tty');
  if (!io.isStdinTerminal) return io.streams.stdin ?? [];
  io.say('reading a script from the terminal; Ctrl-D ends it');
  return new ReadStream(0);
}

/** `-` is stdin. Returns the bytes with LF line ends, and UTF-16 turned into UTF-8. */
export async function readTextFile(
  io: Io,
  path: string,
  kind: keyof typeof LARGEST_MIB,
): Promise<Buffer> {
  const name = path === '-' ? 'stdin' : path;
  const largest = LARGEST_MIB[kind] << 20;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? await standardInput(io) : chunksOf(path)) {
      chunks.push(chunk as Buffer);
      size += (chunk as Buffer).length;
      if (size > largest) break;
    }
  } catch (error) {
    throw usageError(`cannot read the ${kind} ${name}: ${causeOf(error)}`);
  }
  const bytes = Buffer.concat(chunks);
  const isTooLarge = size > largest;
  const text = normaliseText(isTooLarge ? bytes.subarray(0, CHUNK_BYTES) : bytes);
  if (text.includes(0)) {
    throw usageError(
      `${name} is a binary file, not a ${kind}; text must be UTF-8, or have a byte-order mark`,
    );
  }
  if (isTooLarge)
    throw usageError(`${name} is over ${LARGEST_MIB[kind]} MiB, too large for a ${kind}`);
  return text;
}
