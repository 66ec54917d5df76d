import { excerpt } from '../../text/printable.ts';
import { usageError } from './exit-status.ts';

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
  const words = text.match(WORD)?.filter((word) => word !== '\\\n') ?? [];
  const unclosed = words.find((word) => word === '"' || word === "'");
  if (unclosed) {
    throw usageError(`a ${unclosed} is not closed in: ${excerpt(text)}`);
  }
  return words.map(unquote);
}
