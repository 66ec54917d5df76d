// Reads what another program prints, in bounded memory however much that is.
import type { Readable } from 'node:stream';

const MAX_TEXT_LENGTH = 1 << 20;

/** Returns a function that gives the end of what has come so far. */
export function collectText(stream: Readable, maxLength: number = MAX_TEXT_LENGTH): () => string {
  let text = '';
  stream
    .setEncoding('utf8')
    .on('data', (chunk: string) => (text = (text + chunk).slice(-maxLength)));
  return () => text;
}

export function meaningfulLines(text: string): string[] {
  return text.split(/[\r\n]+/).filter((line) => line.trim() !== '');
}
