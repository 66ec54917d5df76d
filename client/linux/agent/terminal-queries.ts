// Programs may ask the terminal about itself, and wait for the answer. We are that terminal.

const ANSWERS: Readonly<Record<string, string>> = {
  '\x1b[6n': '\x1b[24;80R',
  '\x1b[18t': '\x1b[8;24;80t',
  '\x1b[5n': '\x1b[0n',
  '\x1b[c': '\x1b[?6c',
  '\x1b[0c': '\x1b[?6c',
};
const QUERY = /\x1b\[([56]n|18t|0?c)/g;

/** For a program that asked for the cursor or the window's size before we came. */
export const BLIND_ANSWERS: string = answersTo('\x1b[6n\x1b[18t');

/** Answers what the last line of `text` asks. */
export function answersTo(text: string): string {
  const queries = text.slice(text.lastIndexOf('\n') + 1).match(QUERY) ?? [];
  return queries.map((query) => ANSWERS[query]).join('');
}

export function withoutQueries(text: string): string {
  return text.replace(QUERY, '');
}
