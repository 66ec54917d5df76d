// Perl's backslash escapes, as strings and regular expressions share them.
import { toBytes } from '../../text/bytes.ts';
import { Scanner } from './scanner.ts';

const NAMED: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, f: 12, r: 13, e: 27 };

function characterCode(scanner: Scanner): number | undefined {
  const [name] = scanner.take(/[abtnfre]/y) ?? [];
  if (name) return NAMED[name];
  const hex = scanner.take(/(?:x\{|N\{U\+) *([\da-fA-F]{1,5}) *\}|x([\da-fA-F]{0,2})/y);
  if (hex) return parseInt(hex[1] ?? `0${hex[2]}`, 16);
  const octal = scanner.take(/o\{([0-7]{1,6})\}|([0-7]{1,3})/y);
  if (octal) return parseInt(octal[1] ?? octal[0], 8);
  const [, control] = scanner.take(/c([ -~])/y) ?? [];
  return control === undefined ? undefined : control.toUpperCase().charCodeAt(0) ^ 0x40;
}

/** Reads what follows a backslash, if it names a character. Above 255, that is its UTF-8. */
export function takeEscapedBytes(scanner: Scanner): string | undefined {
  const code = characterCode(scanner);
  if (code === undefined) return undefined;
  return code < 256 ? String.fromCharCode(code) : toBytes(String.fromCodePoint(code));
}

/** The bytes of a double-quoted Perl string in which only `$ENV{NAME}` is a variable. */
export function interpolate(text: string, variable: (name: string) => string): string {
  const scanner = new Scanner(toBytes(text));
  let bytes = '';
  while (!scanner.atEnd) {
    const [, , name] = scanner.take(/\$ENV\{ *(['"]?)(\w+)\1 *\}/y) ?? [];
    if (name) bytes += toBytes(variable(name));
    else if (scanner.take(/\\(?=.)/sy)) bytes += takeEscapedBytes(scanner) ?? scanner.next();
    else bytes += scanner.next();
  }
  return bytes;
}
