// The passwords that we have typed. A board may echo them, and our reports quote the board.
import { fromBytes } from '../../text/bytes.ts';
import { MASK } from '../../text/concealer.ts';

/** The end of a console's text, when the board waits for one. */
const ASKS_FOR_PASSWORD = /(pass ?(word|wd|phrase)|\bPIN:)[^\n]*\s*$/i;
/** Enough for a question, and a bound on the search behind each word. */
const QUESTION_CHARACTERS = 200;

const typed = new Set<string>();

/** The first line of `answer`, if the text that it answers asks for a password. */
export function passwordsIn(answer: string, question: string): string[] {
  const [line] = /^[^\r\n]+/.exec(answer) ?? [];
  return line && ASKS_FOR_PASSWORD.test(question) ? [fromBytes(line)] : [];
}

export function notePassword(password: string): void {
  typed.add(password);
}

/** To mask `root` or `1234` everywhere would garble the text, and give the password away. */
export function mayBeCommonWord(password: string): boolean {
  return /^([a-z]{1,12}|\d{1,4}|.{1,3})$/.test(password);
}

/** Whether this part of `text` follows a question for a password, or has a line to itself. */
function isAnswer(text: string, start: number, end: number): boolean {
  if (/[^\r\n]/.test(text.charAt(end))) return false;
  const before = text.slice(Math.max(0, start - QUESTION_CHARACTERS), start);
  return /(^|[\r\n])$/.test(before) || ASKS_FOR_PASSWORD.test(before);
}

/** For a whole text. A stream needs a `Concealer`. */
export function withoutPasswords(text: string): string {
  const longestFirst = [...typed].sort((one, other) => other.length - one.length);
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
