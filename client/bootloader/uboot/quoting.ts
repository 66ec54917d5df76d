// Words for U-Boot's hush parser. The modern one quotes as sh does, and the old one differs in three
// ways. It strips one backslash even inside single quotes. Single quotes are special inside double
// ones. And a command that holds a variable is parsed twice, the second time with each quoted word
// in single quotes.

export type Parser = 'old' | 'modern';

/** The smallest line buffer and word limit that boards are built with, less a margin. */
const MAX_LINE_BYTES = 250;
export const MAX_WORDS = 16;

export const VARIABLE = /\$\{\w+\}|\$[A-Za-z]\w*/;
/** Splits text into variables and single characters. */
const ATOM = new RegExp(`${VARIABLE.source}|[^]`, 'gu');
const PLAIN = new RegExp(`^(?:${VARIABLE.source}|[\\w=,.:/@%+~^!\\u{80}-\\u{10ffff}-])+$`, 'u');

const TOUCHY = /['\\]/;

/** Stands for a `$` that starts no variable. No argument can hold this character. */
const LITERAL_DOLLAR = '\0';

export function protectDollars(text: string, literalWords: readonly string[] = []): string {
  return text.replace(/[^ ]+/g, (word) =>
    literalWords.includes(word) ? word.replaceAll('$', LITERAL_DOLLAR) : word,
  );
}

export function restoreDollars(text: string): string {
  return text.replaceAll(LITERAL_DOLLAR, '$');
}

export function hasVariable(text: string): boolean {
  return VARIABLE.test(text);
}

/** The board is asked only if one of `texts` has a character on which the two parsers differ. */
export async function parserFor(
  texts: readonly string[],
  run: (command: string) => Promise<string>,
): Promise<Parser> {
  if (!texts.some((text) => TOUCHY.test(text))) return 'old';
  return (await run("echo 'x\\y'")).startsWith('x\\y') ? 'modern' : 'old';
}

function protect(literal: string, parser: Parser, parses: number): string {
  if (parser === 'modern') return literal.replaceAll("'", "'\\''");
  for (let pass = 0; pass < parses; pass++) {
    literal = literal.replaceAll('\\', '\\\\').replaceAll("'", "'\\''");
  }
  return literal;
}

/** `laterParses` counts those that the value will meet in later commands. */
function quote(text: string, parser: Parser, isReparsed: boolean, laterParses: number = 0): string {
  const parses = 1 + Number(isReparsed || hasVariable(text)) + laterParses;
  return text
    .split(new RegExp(`(${VARIABLE.source})`))
    .map((part, index) => (index % 2 ? `"${part}"` : part && `'${protect(part, parser, parses)}'`))
    .map(restoreDollars)
    .join('');
}

/** One argument whose variables expand. `isReparsed`: the command holds other variables. */
export function ubootWord(text: string, parser: Parser, isReparsed: boolean): string {
  return PLAIN.test(text) ? text : quote(text, parser, isReparsed);
}

/** A command whose words arrive as they are, with no variable expanded. */
export async function joinWords(
  words: readonly string[],
  run: (command: string) => Promise<string>,
): Promise<string> {
  const parser = await parserFor(words, run);
  return words
    .map((word) => ubootWord(word.replaceAll('$', LITERAL_DOLLAR), parser, false) || "''")
    .join(' ');
}

function fits(line: string): boolean {
  return Buffer.byteLength(line) <= MAX_LINE_BYTES;
}

/** Cuts `value` into the longest pieces whose commands fit a line. */
function inPieces(value: string, commandFor: (piece: string, index: number) => string): string[] {
  const commands: string[] = [];
  let piece = '';
  for (const atom of value.match(ATOM) ?? []) {
    if (piece !== '' && !fits(commandFor(piece + atom, commands.length))) {
      commands.push(commandFor(piece, commands.length));
      piece = '';
    }
    piece += atom;
  }
  return [...commands, commandFor(piece, commands.length)];
}

/** The commands that set a variable to exactly `value`, with the variables in it expanded. */
export function setenvCommands(name: string, value: string, parser: Parser = 'old'): string[] {
  const words = value === '' ? [] : value.split(' ');
  const isPlain = words.length + 2 <= MAX_WORDS && words.every((word) => PLAIN.test(word));
  const line = `setenv ${name} ${isPlain ? value : quote(value, parser, false)}`;
  if (fits(line)) return [line];

  if (parser === 'modern' || !TOUCHY.test(value)) {
    const append = (piece: string, index: number): string =>
      `setenv ${name} ${quote(index === 0 ? piece : `\${${name}}${piece}`, parser, false)}`;
    return inPieces(value, append);
  }
  // Each append would parse the earlier pieces once more, so these are joined in one step.
  const pieces = inPieces(
    value,
    (piece, index) => `setenv nb${index} ${quote(piece, parser, false, 1)}`,
  );
  const joined = pieces.map((_, index) => `\${nb${index}}`).join('');
  return [...pieces, `setenv ${name} "${joined}"`];
}

export function fitsCommandLine(line: string): boolean {
  return fits(line) && line.split(' ').length <= MAX_WORDS;
}
