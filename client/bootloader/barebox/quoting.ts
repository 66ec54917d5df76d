// Words for barebox's hush parser. Unlike U-Boot's, it takes all in single quotes as it is.
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../runtime/exit-status.ts';

const PLAIN = /^[\w=,.:/@%+-]+$/;

export function bareboxWord(text: string): string {
  return PLAIN.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

export function joinWords(words: readonly string[]): string {
  return words.map(bareboxWord).join(' ');
}

/** barebox's line editor drops every other character. */
export function requireAscii(text: string, where: string): void {
  if (/[^ -~]/.test(text))
    throw usageError(`${where}: barebox takes only ASCII, and so not "${excerpt(text)}"`);
}
