// How bytes travel as lines of printable text.
import { octalEscape } from '../agent/quoting.ts';
import { LINE_BYTES } from '../agent/requests.ts';

export interface Encoding {
  /** The board's commands. */
  readonly decoder: string;
  readonly encoder: string;
  /** The most bytes that one typed line holds. */
  readonly bytesPerLine: number;
  encodeLine(data: Buffer): string;
  /** Tells the encoder's lines from others that the console carries. */
  readonly line: RegExp;
  decode(lines: readonly string[]): Buffer;
}

export const BASE64: Encoding = {
  decoder: 'base64 -d',
  encoder: 'base64',
  bytesPerLine: (LINE_BYTES / 4) * 3,
  encodeLine: (data) => data.toString('base64'),
  line: /^[\w+/=]+$/,
  decode: (lines) => Buffer.from(lines.join(''), 'base64'),
};

/** For a board without base64, which POSIX does not demand. It takes up to three times as long. */
export const PLAIN_POSIX: Encoding = {
  decoder: 'unescape',
  encoder: 'od -An -v -tx1',
  bytesPerLine: LINE_BYTES / 5,
  // `read` would trim a space, ~ is ssh's escape, and the rest could mean something to a shell.
  encodeLine: (data) => data.toString('latin1').replace(/[^\w+,./:-]/g, octalEscape),
  line: /^( +[\da-f]{2})+ *$/,
  decode: (lines) => Buffer.from(lines.join('').replaceAll(' ', ''), 'hex'),
};

/** OpenWrt has neither base64 nor od. */
export const HEXDUMP: Encoding = {
  ...PLAIN_POSIX,
  encoder: String.raw`hexdump -v -e '38/1 "%02x" "\n"'`,
  line: /^[\da-f]+ *$/,
};
