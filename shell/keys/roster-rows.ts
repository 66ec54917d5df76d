// Splits a roster into rows and cells, whichever delimiter it was saved with.
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
import { KEY_TYPE } from './key-type.ts';

const MAX_ROWS = 100_000;
const MAX_LINE_CHARACTERS = 100_000;
const DELIMITER = /[,;\t|]/g;
const KEY_START = `(?:${KEY_TYPE.source}|---- BEGIN)`;
const BEFORE_KEY = new RegExp(`(${DELIMITER.source}) {0,8}"? {0,8}${KEY_START}`, 'g');

export interface Row {
  /** The row's number in a spreadsheet, where a cell of several lines is still one row. */
  readonly number: number;
  readonly cells: readonly string[];
}

function commonest(characters: readonly string[]): string | undefined {
  const counts = new Map<string, number>();
  for (const character of characters) counts.set(character, (counts.get(character) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a)[0]?.[0];
}

/** Undefined if only spaces part names from keys: a comma in a key's comment then means nothing. */
function delimiterOf(text: string): string | undefined {
  // A form's question may hold delimiters, and an example of a key.
  const unquoted = text.replace(/"[^"]*"/g, (cell) => cell.replace(DELIMITER, '_'));
  const beforeKeys = Array.from(unquoted.matchAll(BEFORE_KEY), ([, delimiter = '']) => delimiter);
  if (beforeKeys.length > 0) return commonest(beforeKeys);
  const keysComeSecond = new RegExp(`^ *[^\\s#,;|]+ +${KEY_START}`, 'm').test(text);
  if (keysComeSecond) return undefined;
  return commonest(unquoted.match(DELIMITER) ?? text.match(DELIMITER) ?? []);
}

async function splitCells(text: string, isPlain: boolean): Promise<string[][]> {
  const delimiter = isPlain ? undefined : delimiterOf(text);
  if (!delimiter) return text.split('\n').map((line) => [line]);
  const { parse } = await import('csv-parse/sync');
  try {
    return parse(text, {
      delimiter,
      record_delimiter: '\n',
      ltrim: delimiter !== '\t',
      relax_column_count: true,
      relax_quotes: true,
    });
  } catch (error) {
    const row = Number((error as { records?: number }).records ?? 0) + 1;
    const isOpen = errorCode(error) === 'CSV_QUOTE_NOT_CLOSED';
    throw new Failure(`row ${row}: ${isOpen ? 'a quote is never closed' : causeOf(error)}`);
  }
}

/** Leaves out empty rows and # comments. Each line of a plain text is one cell. */
export async function splitRows(text: string, { isPlain = false } = {}): Promise<Row[]> {
  const lines = text.split('\n', MAX_ROWS + 2);
  if (lines.length > MAX_ROWS + 1) {
    throw new Failure(`a roster has at most ${MAX_ROWS} lines; split it`);
  }
  const longLine = lines.findIndex((line) => line.length > MAX_LINE_CHARACTERS) + 1;
  if (longLine) {
    throw new Failure(
      `line ${longLine} is over ${MAX_LINE_CHARACTERS} characters; is it the right file?`,
    );
  }
  // Excel's `sep=;` line is not a row of the sheet.
  const records = await splitCells(text.replace(/^"?sep=."?\n/i, ''), isPlain);
  return records
    .map((cells, index) => ({ number: index + 1, cells: cells.map((cell) => cell.trim()) }))
    .filter(({ cells }) => cells.some(Boolean) && !/^#./.test(cells[0] ?? ''));
}
