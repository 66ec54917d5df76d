// What a user may say to `boot`. None of these options runs, reads or writes anything on the server.
import { causeOf, Failure } from '../../../text/failure.ts';
import {
  type GivenOption,
  type OptionSyntax,
  parseWords,
  UnknownOption,
} from '../../../text/getopt.ts';
import { excerpt } from '../../../text/printable.ts';
import { formatTable } from '../../../text/table.ts';

/** The client's status for a mistake of the user's. */
export const STATUS_USAGE = 2;
export const STDIN = '-';

/** An image, a device tree, and a few initrds. */
const MAX_FILES = 8;

const OPTIONS: Readonly<Record<string, OptionSyntax>> = {
  exiton: { value: 'TEXT', summary: 'Exit with status 0 when TEXT arrives' },
  'exiton-re': { value: 'REGEX', summary: 'The same, for a regular expression' },
  'exiton-timeout': { value: 'SECONDS', summary: 'Fail if that takes longer' },
  failon: { value: 'TEXT', summary: 'Fail when TEXT arrives' },
  'failon-re': { value: 'REGEX', summary: 'The same, for a regular expression' },
  'silence-timeout': { value: 'SECONDS', summary: 'Fail if the board is silent for this long' },
  'ignore-fault': { value: 'REGEX', summary: 'Excuse a kernel report whose first line matches' },
  'allow-reboot': { summary: 'Accept a restart of the board' },
  strict: { negatable: true, summary: 'Fail on a kernel report; --no-strict only warns' },
  interactive: { aliases: ['i'], summary: 'Pass every key to the board, also with --exiton' },
  quiet: { summary: 'Show the console only after a failure' },
  'load-address': { value: 'ADDRESS', summary: 'Load a raw binary here, and start it' },
  loader: { value: 'NAME', summary: 'Load the files by tftp or ymodem' },
  tag: { value: 'NAME', summary: 'Take only a board with this tag' },
  wait: { value: 'SECONDS', summary: 'Give up if no board is yours in time' },
  label: { value: 'TEXT', summary: 'Name the run in status and turns' },
};

/** Quotes join words. Any other backslash is text, since a regular expression needs it. */
const PIECE = /'([^']*)'|"((?:\\[^]|[^"\\])*)"|\\([ '"])|[^ \t\r\n'"]/g;
const WORD = new RegExp(`[ \\t\\r\\n]*((?:${PIECE.source})+)`, 'gy');

export interface BootLine {
  readonly options: readonly GivenOption[];
  readonly files: readonly string[];
  /** All that follows `--`, as it was typed. */
  readonly args: string;
  /** A file follows an option's value, and may be the rest of that value. */
  readonly mayHaveLostQuotes: boolean;
}

function mistake(message: string): Failure {
  return new Failure(message, STATUS_USAGE);
}

function unquoted(word: string): string {
  return word.replace(
    PIECE,
    (piece, single?: string, double?: string, escaped?: string) =>
      single ?? double?.replaceAll('\\"', '"') ?? escaped ?? piece,
  );
}

function split(line: string): { words: string[]; args: string } {
  const words: string[] = [];
  let end = 0;
  for (const [whole, word = ''] of line.matchAll(WORD)) {
    end += whole.length;
    if (word === '--')
      return {
        words,
        args: line
          .slice(end)
          .replace(/[\t\r\n]/g, ' ')
          .trim(),
      };
    words.push(unquoted(word));
  }
  const rest = line.slice(end).trim();
  if (rest !== '') throw mistake(`a quote is not closed: ${excerpt(rest)}; write \\ before it`);
  return { words, args: '' };
}

function parse(words: readonly string[]): ReturnType<typeof parseWords> {
  try {
    return parseWords(words, OPTIONS);
  } catch (error) {
    if (!(error instanceof UnknownOption)) throw mistake(causeOf(error));
    throw mistake(
      `boot takes no option --${excerpt(error.typed)}; boot --help lists those it does`,
    );
  }
}

export function readBootLine(line: string): BootLine {
  const { words, args } = split(line);
  const { options, operands: files } = parse(words);
  if (/\p{Cc}/u.test(args)) throw mistake('a bootloader takes no control character in arguments');
  if (files.length > MAX_FILES) throw mistake(`boot takes at most ${MAX_FILES} files`);
  if (files.indexOf(STDIN) !== files.lastIndexOf(STDIN)) throw mistake('stdin is only one file');
  const mayHaveLostQuotes = words.some(
    (word, index) =>
      /^--(exiton|failon|ignore|label).*=/.test(word) && files.includes(words[index + 1] ?? ''),
  );
  return { options, files, args, mayHaveLostQuotes };
}

export function describeOptions(): string {
  const rows = Object.entries(OPTIONS).map(([name, { value, summary = '' }]) => [
    '',
    value ? `--${name}=${value}` : `--${name}`,
    summary,
  ]);
  return `\nOptions:\n${formatTable(rows)}`;
}
