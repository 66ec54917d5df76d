// Sets of bytes: what one character of a regular expression can match.

export type ByteSet = ReadonlySet<number>;

const ALL_BYTES = Array.from({ length: 256 }, (_, byte) => byte);

export function byteRange(first: number, last: number): ByteSet {
  return new Set(ALL_BYTES.slice(first, last + 1));
}

export function complement(set: ByteSet): ByteSet {
  return new Set(ALL_BYTES.filter((byte) => !set.has(byte)));
}

function matching(pattern: RegExp): ByteSet {
  return new Set(ALL_BYTES.filter((byte) => pattern.test(String.fromCharCode(byte))));
}

/** Perl folds only ASCII letters in a string of bytes. */
export function withBothCases(set: ByteSet): ByteSet {
  const letters = [...set].filter((byte) => /[a-z]/i.test(String.fromCharCode(byte)));
  return new Set([...set, ...letters.map((byte) => byte ^ 0x20)]);
}

const ESCAPE_CLASSES = new Map([
  ['d', /\d/],
  ['h', /[\t \xa0]/],
  ['s', /[\t-\r ]/],
  ['v', /[\n-\r\x85]/],
  ['w', /\w/],
]);

/** The set of `\d`, `\S` and their like. */
export function escapeClass(letter: string): ByteSet | undefined {
  const pattern = ESCAPE_CLASSES.get(letter.toLowerCase());
  if (!pattern) return undefined;
  return ESCAPE_CLASSES.has(letter) ? matching(pattern) : complement(matching(pattern));
}

const POSIX_CLASSES = new Map([
  ['alnum', /[a-z\d]/i],
  ['alpha', /[a-z]/i],
  ['ascii', /[\0-\x7f]/],
  ['blank', /[\t ]/],
  ['cntrl', /[\0-\x1f\x7f]/],
  ['digit', /\d/],
  ['graph', /[!-~]/],
  ['lower', /[a-z]/],
  ['print', /[ -~]/],
  ['punct', /[!-/:-@[-`{-~]/],
  ['space', /[\t-\r ]/],
  ['upper', /[A-Z]/],
  ['word', /\w/],
  ['xdigit', /[\da-f]/i],
]);

export function posixClass(name: string): ByteSet | undefined {
  const pattern = POSIX_CLASSES.get(name);
  return pattern && matching(pattern);
}

function formatByte(byte: number): string {
  const character = String.fromCharCode(byte);
  return /[a-z ]/i.test(character) ? character : `\\x${byte.toString(16).padStart(2, '0')}`;
}

/** Writes the set as one atom of a JavaScript regular expression. */
export function formatByteSet(set: ByteSet): string {
  const ranges = [...set]
    .filter((byte) => !set.has(byte - 1))
    .map((first) => {
      let last = first;
      while (set.has(last + 1)) last++;
      return first === last ? formatByte(first) : `${formatByte(first)}-${formatByte(last)}`;
    });
  return set.size === 1 ? ranges.join('') : `[${ranges.join('')}]`;
}
