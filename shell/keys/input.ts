import type { Readable } from 'node:stream';
import { decodeText } from '../../text/decode.ts';
import { Failure } from '../../text/failure.ts';

export const KEY_INPUT_MIB = 1;
export const ROSTER_MIB = 32;

/** Reads keys or a roster, and stops as soon as there is too much. */
export async function readInput(input: Readable, limitMiB: number): Promise<string> {
  if ('isTTY' in input && input.isTTY)
    process.stderr.write('Paste, then press Enter and Ctrl-D.\n');
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of input as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limitMiB * 2 ** 20) {
      throw new Failure(`the input is over ${limitMiB} MiB; is it the right file?`);
    }
  }
  const text = decodeText(Buffer.concat(chunks));
  if (/^(PK\x03\x04|\ufffd+\x11)/.test(text)) {
    throw new Failure('this is a workbook, not text; save it as "CSV UTF-8"');
  }
  if (text.includes('\0')) {
    throw new Failure(
      'this is not a text file, or is UTF-16 without a byte-order mark; save it as UTF-8',
    );
  }
  return text;
}
