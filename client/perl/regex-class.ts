// The bracketed character classes of Perl's regular expressions.
import {
  byteRange,
  type ByteSet,
  complement,
  escapeClass,
  posixClass,
  withBothCases,
} from './byte-set.ts';
import { takeEscapedBytes } from './escapes.ts';
import type { Scanner } from './scanner.ts';

/** Reads what follows a backslash: literal bytes, or a set such as `\d`. */
export function takeEscape(scanner: Scanner): string | ByteSet {
  const bytes = takeEscapedBytes(scanner);
  if (bytes !== undefined) return bytes;
  const character = scanner.next();
  if (character === '') throw new SyntaxError('it ends with a backslash');
  if (!/[a-z]/i.test(character)) return character;
  const set = escapeClass(character);
  if (!set) throw new SyntaxError(`\\${character} is not supported`);
  return set;
}

function takeMember(scanner: Scanner, ignoreCase: boolean): number | ByteSet {
  if (scanner.atEnd) throw new SyntaxError('a [ is not closed');
  const [, negated, name] = scanner.take(/\[:(\^?)([a-z]+):\]/y) ?? [];
  if (name) {
    const set = posixClass(name);
    if (!set) throw new SyntaxError(`there is no class [:${name}:]`);
    return negated ? complement(ignoreCase ? withBothCases(set) : set) : set;
  }
  const member = scanner.take(/\\/y) ? takeEscape(scanner) : scanner.next();
  if (typeof member !== 'string') return member;
  if (member.length > 1) throw new SyntaxError('a class can hold only single bytes');
  return member.charCodeAt(0);
}

/** Reads from after the opening bracket. */
export function takeClass(scanner: Scanner, ignoreCase: boolean): ByteSet {
  const negated = scanner.take(/\^/y);
  const bytes = new Set<number>();
  const add = (member: number | ByteSet): void => {
    for (const byte of typeof member === 'number' ? [member] : member) bytes.add(byte);
  };
  do {
    const first = takeMember(scanner, ignoreCase);
    add(first);
    if (!scanner.take(/-(?!\])/y)) continue;
    const last = typeof first === 'number' ? takeMember(scanner, ignoreCase) : new Set<number>();
    if (typeof first !== 'number' || typeof last !== 'number') ['-'.charCodeAt(0), last].map(add);
    else if (last < first) throw new SyntaxError('a range runs backwards');
    else add(byteRange(first, last));
  } while (!scanner.take(/\]/y));
  const set = ignoreCase ? withBothCases(bytes) : bytes;
  return negated ? complement(set) : set;
}
