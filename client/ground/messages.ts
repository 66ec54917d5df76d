import { fstatSync } from 'node:fs';
import { printable } from '../../text/printable.ts';

const STDERR = 2;

let lineEnd = '\n';
/** The descriptor on which the console has left a line unfinished. */
let openLineOn: number | undefined;

/** A raw terminal does not return the cursor by itself. */
export function noteRawTerminal(isRaw: boolean): void {
  lineEnd = isRaw && process.stderr.isTTY ? '\r\n' : '\n';
}

export function noteConsoleText(descriptor: number, bytes: string): void {
  if (bytes !== '') openLineOn = bytes.endsWith('\n') ? undefined : descriptor;
}

export function isLineOpen(): boolean {
  return openLineOn !== undefined;
}

function sharesStderr(descriptor: number): boolean {
  const [one, other] = [fstatSync(descriptor), fstatSync(STDERR)];
  return one.dev === other.dev && one.ino === other.ino;
}

/** Our own messages go to stderr, each on a line of its own. */
export function say(message: string): void {
  if (openLineOn !== undefined && sharesStderr(openLineOn)) {
    process.stderr.write(lineEnd);
    openLineOn = undefined;
  }
  process.stderr.write(`novaboot: ${printable(message)}${lineEnd}`);
}

export function warn(message: string): void {
  say(`warning: ${message}`);
}
