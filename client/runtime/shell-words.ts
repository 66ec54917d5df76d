import { excerpt } from '../../text/printable.ts';
import { usageError } from './exit-status.ts';

const MAX_LENGTH = 65_536;
// Any space parts words: text pasted from a web page often holds no-break ones.
const WORD = /(?:[^\s'"\\]+|\\.?|'[^']*'|"(?:[^"\\]|\\.)*")+|['"]/gs;
const QUOTING = /\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs;

function unquote(word: string): string {
  return word.replace(
    QUOTING,
    (_, escaped?: string, single?: string, double: string = '') =>
      escaped ?? single ?? double.replace(/\\([^a-z\d])/gi, '$1'),
  );
}

/**
 * Splits text as sh would, but expands nothing. Existing targets rely on a habit of Perl's:
 * within double quotes, a backslash escapes any punctuation.
 */
export function splitShellWords(text: string): string[] {
  if (text.length > MAX_LENGTH)
    throw usageError(`over ${MAX_LENGTH} characters in: ${excerpt(text)}`);
  const words: string[] = [];
  for (const [word] of text.matchAll(WORD)) {
    if (word === '"' || word === "'")
      throw usageError(`a ${word} is not closed in: ${excerpt(text)}`);
    if (word !== '\\\n') words.push(unquote(word));
  }
  return words;
}
