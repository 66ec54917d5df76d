// Splits a script into logical lines. Text stays bytes here, so that heredocs are kept exactly.
import { fromBytes } from '../../text/bytes.ts';
import { excerpt } from '../../text/printable.ts';
import { usageError } from '../runtime/exit-status.ts';

/** Comments and the lines of heredocs do not count. */
const MAX_LINES = 100_000;

export interface ScriptLine {
  readonly text: string;
  /** `linux:3` */
  readonly where: string;
  /** The lines of the heredoc that this line opens. */
  readonly body?: readonly string[];
}

/** String.trim would also take the byte A0, which ends many UTF-8 characters. */
function isBlank(character: string | undefined): boolean {
  return character !== undefined && character <= ' ' && ' \t\r\f\v'.includes(character);
}

function indentationOf(text: string): number {
  let width = 0;
  while (isBlank(text[width])) width++;
  return width;
}

export function trimBlanks(text: string): string {
  // Most text has nothing to trim, and the native check is the fastest way to know.
  if (text.trim().length === text.length) return text;
  let end = text.length;
  while (isBlank(text[end - 1])) end--;
  return text.slice(indentationOf(text), end);
}

/** If the line ends with `<<WORD`: that word, and the line without it. */
export function heredocOf(text: string): { head: string; word: string } | undefined {
  const start = text.lastIndexOf('<<');
  if (start < 0 || /^(run|uboot(:\S*)?)[ \t]|^[A-Z_]+=/.test(text)) return undefined;
  const head = text.slice(0, start);
  // After a lone `<` comes an sh command, with a syntax of its own.
  if (/[ \t]<|<$/.test(head)) return undefined;
  const [, , quoted, plain] =
    /^[ \t]*(?:(['"])(.+)\1|([^ \t]+))$/.exec(text.slice(start + 2)) ?? [];
  const word = quoted ?? plain;
  return word === undefined ? undefined : { head, word };
}

export function splitLines(script: Buffer, name: string): ScriptLine[] {
  const physical = script.toString('latin1').split('\n');
  const lines: ScriptLine[] = [];
  let next = 0;

  function takeJoined(start: string): string {
    const pieces = [start.slice(0, -1)];
    while (next < physical.length) {
      const piece = trimBlanks(physical[next++] ?? '');
      if (piece === '' || piece.startsWith('#')) continue;
      if (!piece.endsWith('\\')) return pieces.join('') + piece;
      pieces.push(piece.slice(0, -1));
    }
    return trimBlanks(pieces.join(''));
  }

  /** A line indented deeper than the opening one is content, even if it holds the word. */
  function takeBody(word: string, indentation: number, where: string): string[] {
    for (const first = next; next < physical.length;) {
      const line = physical[next++] ?? '';
      const isEnd = trimBlanks(line) === word && indentationOf(line) <= indentation;
      if (isEnd) return physical.slice(first, next - 1);
    }
    const end = excerpt(fromBytes(word));
    throw usageError(`${where}: the heredoc that begins here never ends; add a line with ${end}`);
  }

  while (next < physical.length) {
    const first = physical[next] ?? '';
    const where = `${name}:${next + 1}`;
    const start = trimBlanks(physical[next++] ?? '');
    if (start === '' || start.startsWith('#')) continue;
    const text = start.endsWith('\\') ? takeJoined(start) : start;
    const word = text.includes('<<') ? heredocOf(text)?.word : undefined;
    const body = word === undefined ? undefined : takeBody(word, indentationOf(first), where);
    if (text !== '') lines.push({ text, where, body });
    if (lines.length > MAX_LINES)
      throw usageError(`${where}: a script has at most ${MAX_LINES} lines`);
  }
  return lines;
}
