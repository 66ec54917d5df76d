// The passwords that this process knows of, and how they are kept out of all that it writes.
import { fromBytes, toBytes } from './bytes.ts';
import { MASK } from './concealer.ts';

/** The name of an environment variable that holds a password. */
export const NAMES_PASSWORD = /PASS(WORD|WD|PHRASE)|SECRET|TOKEN|(^|_)(PASS|PW|PIN)$/i;

/** The end of a console's text, when the board waits for one. */
const ASKS_FOR_PASSWORD = /(pass ?(word|wd|phrase)|\bPIN:)[^\n]*\s*$/i;
/** Enough for a question, and a bound on the search behind each word. */
const QUESTION_CHARACTERS = 200;

const known = new Set<string>();

/** To mask `root` or `1234` everywhere would garble the text, and give the password away. */
function mayBeCommonWord(password: string): boolean {
  return /^([a-z]{1,12}|\d{1,4}|.{0,3})$/.test(password);
}

/** The first line of `answer`, if the text that it answers asks for a password. */
export function passwordsIn(answer: string, question: string): string[] {
  const [line] = /^[^\r\n]+/.exec(answer) ?? [];
  return line && ASKS_FOR_PASSWORD.test(question) ? [fromBytes(line)] : [];
}

/** A common word can stand as the answer only once it has been typed. */
export function notePassword(password: string, how: 'given' | 'typed'): void {
  if (how === 'typed' ? password !== '' : !mayBeCommonWord(password)) known.add(password);
}

export function knownPasswords(): string[] {
  return [...known];
}

/** Those that are masked wherever they stand, as bytes for a `Concealer`. */
export function distinctPasswords(): string[] {
  return [...known].filter((password) => !mayBeCommonWord(password)).map(toBytes);
}

/** Whether this part of `text` follows a question for a password, or has one of its lines to itself. */
function isAnswer(text: string, start: number, end: number): boolean {
  if (/[^\r\n]/.test(text.charAt(end)) || end - start === text.length) return false;
  const before = text.slice(Math.max(0, start - QUESTION_CHARACTERS), start);
  return /(^|[\r\n])$/.test(before) || ASKS_FOR_PASSWORD.test(before);
}

/** For a whole text. A stream needs a `Concealer`. */
export function withoutPasswords(text: string, more: readonly string[] = []): string {
  const longestFirst = [...known, ...more].sort((one, other) => other.length - one.length);
  return longestFirst.reduce(
    (rest, password) =>
      rest.replaceAll(password, (_, start: number) =>
        !mayBeCommonWord(password) || isAnswer(rest, start, start + password.length)
          ? MASK
          : password,
      ),
    text,
  );
}
