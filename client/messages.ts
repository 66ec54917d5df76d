import { printable } from '../text/printable.ts';

/** Our own messages go to stderr; stdout belongs to the console. */
export function say(message: string): void {
  process.stderr.write(`novaboot: ${printable(message)}\n`);
}

export function warn(message: string): void {
  say(`warning: ${message}`);
}
