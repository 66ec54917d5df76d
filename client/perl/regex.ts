// Translates Perl's regular expressions, so that watching a console needs no perl.
import { toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import {
  byteRange,
  type ByteSet,
  complement,
  escapeClass,
  formatByteSet,
  posixClass,
  withBothCases,
} from './byte-set.ts';
import { takeEscapedBytes } from './escapes.ts';
import { Scanner } from './scanner.ts';

const DEEPEST_NESTING = 100;
const END_OF_TEXT = '(?=\\n?$)';
const ESCAPED_ATOMS: Record<string, string> = {
  A: '(?:^)',
  B: '(?:\\B)',
  b: '(?:\\b)',
  N: '[^\\n]',
  R: '(?:\\r\\n|(?!\\r\\n)[\\n-\\r\\x85])',
  Z: `(?:${END_OF_TEXT})`,
  z: '(?:$)',
};

/** Reads what follows a backslash: literal bytes, or a set such as `\d`. */
function takeEscape(scanner: Scanner): string | ByteSet {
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
function takeClass(scanner: Scanner, ignoreCase: boolean): ByteSet {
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

/** Node 20 cannot switch flags within an expression, so each atom spells out their effect. */
class Translation {
  private flags = 'm';
  private groupCount = 0;
  private depth = 0;
  private highestReference = 0;

  constructor(private readonly scanner: Scanner) {}

  whole(): string {
    const source = this.alternatives();
    if (this.scanner.take(/\)/y)) throw new SyntaxError('a ) closes nothing; write \\) for one');
    if (this.highestReference > this.groupCount) {
      throw new SyntaxError(`there is no group ${this.highestReference}`);
    }
    return source;
  }

  private alternatives(): string {
    let source = '';
    for (this.skipComments(); !this.scanner.take(/(?=\))|$/y); this.skipComments()) {
      const [, reset, on, off] = this.scanner.take(/\(\?(\^?)([a-z]*)(?:-([a-z]*))?\)/y) ?? [];
      if (on !== undefined) this.setFlags(reset, on, off);
      else source += this.scanner.take(/\|/y) ? '|' : this.atom() + this.quantifier();
    }
    return source;
  }

  private skipComments(): void {
    this.scanner.take(
      this.flags.includes('x') ? /(?:[\t-\r ]|#[^\n]*|\(\?#[^)]*\))*/y : /(?:\(\?#[^)]*\))*/y,
    );
  }

  private setFlags(reset: string = '', on: string = '', off: string = ''): void {
    const [unknown] = /[^imsxnadu]|xx/.exec(`${on}${off}`) ?? [];
    if (unknown) throw new SyntaxError(`the flag ${unknown} is not supported`);
    this.flags = [...(reset ? on : this.flags + on)].filter((f) => !off.includes(f)).join('');
  }

  private quantifier(): string {
    this.skipComments();
    const [text, least, most] = this.scanner.take(/[*+?]|\{(?=,?\d)(\d*)(,\d*)?\}/y) ?? [];
    if (!text) return '';
    this.skipComments();
    if (this.scanner.take(/\+/y)) throw new SyntaxError('possessive quantifiers are not supported');
    const lazy = this.scanner.take(/\?/y) ? '?' : '';
    return (least === undefined ? text : `{${least || 0}${most ?? ''}}`) + lazy;
  }

  private atom(): string {
    const character = this.scanner.next();
    const isMultiline = this.flags.includes('m');
    switch (character) {
      case '(':
        return this.group();
      case '[':
        return formatByteSet(takeClass(this.scanner, this.flags.includes('i')));
      case '\\':
        return this.escape();
      case '.':
        return this.flags.includes('s') ? '[^]' : '[^\\n]';
      case '^':
        return isMultiline ? '(?:^|(?<=\\n)(?!$))' : '(?:^)';
      case '$':
        // Consoles end their lines with CRLF.
        return isMultiline ? '(?:(?=\\r{0,2}\\n|$))' : `(?:${END_OF_TEXT})`;
      case '*':
      case '+':
      case '?':
        throw new SyntaxError(`a ${character} repeats nothing; write \\${character} for one`);
      default:
        return this.literal(character);
    }
  }

  private literal(bytes: string): string {
    const atoms = [...bytes].map((byte) => {
      const set: ByteSet = new Set([byte.charCodeAt(0)]);
      return formatByteSet(this.flags.includes('i') ? withBothCases(set) : set);
    });
    return atoms.length === 1 ? atoms.join('') : `(?:${atoms.join('')})`;
  }

  private escape(): string {
    const [letter] = this.scanner.take(/[ABbRZz]|N(?!\{U)/y) ?? [];
    if (letter) return ESCAPED_ATOMS[letter] ?? '';
    const number = this.scanner.take(/([1-9])(?!\d)|g(-?[1-9]\d*)|g\{(-?[1-9]\d*)\}/y);
    if (number) return this.reference(Number(number[1] ?? number[2] ?? number[3]));
    const [, name] = this.scanner.take(/[kg][<{'](\w+)[>}']/y) ?? [];
    if (name) return this.reference(name);
    const escaped = takeEscape(this.scanner);
    return typeof escaped === 'string' ? this.literal(escaped) : formatByteSet(escaped);
  }

  private reference(group: number | string): string {
    if (this.flags.includes('i')) {
      throw new SyntaxError('a back-reference that ignores case is not supported');
    }
    if (typeof group === 'string') return `\\k<${group}>`;
    const number = group < 0 ? this.groupCount + 1 + group : group;
    if (number < 1) throw new SyntaxError(`there is no group ${group}`);
    this.highestReference = Math.max(this.highestReference, number);
    return `(?:\\${number})`;
  }

  private groupOpening(): string {
    const [look] = this.scanner.take(/\?<?[=!]/y) ?? [];
    if (look) return look;
    const [, reset, on, off] = this.scanner.take(/\?(\^?)([a-z]*)(?:-([a-z]*))?:/y) ?? [];
    if (on !== undefined) {
      this.setFlags(reset, on, off);
      return '?:';
    }
    const [, name] = this.scanner.take(/\?P?[<']([A-Za-z_]\w*)[>']/y) ?? [];
    const [other] = name ? [] : (this.scanner.take(/[?*].?/y) ?? []);
    if (other) throw new SyntaxError(`(${other} is not supported`);
    if (!name && this.flags.includes('n')) return '?:';
    this.groupCount++;
    return name ? `?<${name}>` : '';
  }

  private group(): string {
    if (++this.depth > DEEPEST_NESTING) throw new SyntaxError('its groups nest too deeply');
    const outerFlags = this.flags;
    const opening = this.groupOpening();
    const source = `(${opening}${this.alternatives()})`;
    if (!this.scanner.take(/\)/y)) throw new SyntaxError('a ( is not closed; write \\( for one');
    this.flags = outerFlags;
    this.depth--;
    return /^\?<?[=!]/.test(opening) ? `(?:${source})` : source;
  }
}

function expandQuoting(bytes: string): string {
  return bytes.replace(/\\Q(.*?)(?:\\E|$)|\\(.)/gs, (all, quoted?: string, escaped?: string) =>
    quoted === undefined ? (escaped === 'E' ? '' : all) : quoted.replace(/\W/g, '\\$&'),
  );
}

/** The result matches bytes, one character each. `^` and `$` match at the ends of lines. */
export function compileRegex(perlSource: string): RegExp {
  try {
    return new RegExp(new Translation(new Scanner(expandQuoting(toBytes(perlSource)))).whole());
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const cause = error.message.replace(/^Invalid regular expression: .*: /s, '');
    const message = `cannot use the regular expression '${excerpt(perlSource)}': ${cause}`;
    throw new Failure(message, ExitStatus.usage);
  }
}
