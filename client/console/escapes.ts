// What a terminal swallows, and what Linux prints into the middle of other programs' lines.
import { fromBytes } from '../../text/bytes.ts';
import { withoutPasswords } from '../../text/passwords.ts';
import { excerpt } from '../../text/printable.ts';

/** CSI, OSC and the short sequences, and the NULs with which slow terminals are padded. */
export const ESCAPE_SEQUENCE =
  /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-Z\\^-~])|\0/g;

/** `[   12.345678]`, perhaps after a priority. */
export const KERNEL_STAMP = /(?:<\d+>)?\[ *\d+\.\d{3,9}\]/;

/** From the time stamp to the end of the line. */
export const KERNEL_MESSAGE = new RegExp(`${KERNEL_STAMP.source}[^\\n]*\\n`, 'g');

export function withoutEscapes(bytes: string): string {
  return bytes.replace(ESCAPE_SEQUENCE, '');
}

/** A line of console output as a message quotes it. */
export function quotable(line: string): string {
  return excerpt(withoutPasswords(`${fromBytes(withoutEscapes(line))}\n`).trim(), 200);
}
