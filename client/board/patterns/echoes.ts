// Finds the echo of what we typed. Not every console echoes, so a typed line counts as echoed only
// where an echo can stand: once at the cursor or at the start of a later line, and after any shell
// prompt, since a shell shows again what was typed ahead.
import { KERNEL_STAMP } from '../../console/escapes.ts';
import { viewsOf } from './views.ts';

const REMEMBERED_LINES = 32;
/** Stands in for each echoed character, so that all others keep their places. */
const BLANK = '\x1a';
const AFTER_PROMPT = /[#$>%] ?$/;
/** A kernel message or an escape sequence whose end has not come yet. */
const UNFINISHED = new RegExp(`(?:${KERNEL_STAMP.source}[^\\n]*|\\[[ \\d.]*|\\x1b[^A-Za-z]*)$`);

interface TypedLine {
  text: string;
  /** How much the console had printed when it was typed. */
  readonly typedAt: number;
  /** Where its first whole echo began. */
  echoedAt?: number;
}

/**
 * The places of `typed` in `text` from `start`, if it stands there up to the end of a line or of
 * the text. Line editors put returns, blanks and a repeated character where a line wraps.
 */
function follow(text: string, start: number, typed: string): number[] | undefined {
  const places: number[] = [];
  for (let at = start; at < text.length; at++) {
    const character = text.charAt(at);
    const isLineEnd = character === '\r' || character === '\n';
    const isRepeated = /[\r\n]/.test(text.charAt(at - 1)) && character === typed[places.length - 1];
    if (character === typed[places.length]) places.push(at);
    else if (isLineEnd && places.length === typed.length) break;
    else if (!isLineEnd && !isRepeated && character !== ' ' && character !== '\b') return undefined;
  }
  return places;
}

export class Echoes {
  private lines: TypedLine[] = [];
  private keyedLine?: TypedLine;

  /** Keys from the keyboard come one by one, and add up to a line. */
  noteTyped(bytes: string, typedAt: number, isKeyboard: boolean): void {
    let line = isKeyboard ? this.keyedLine : undefined;
    for (const [index, text] of bytes.split(/[\0-\x1f\x7f]/).entries()) {
      if (index > 0) line = undefined;
      if (line) line.text += text;
      else if (text !== '') this.lines.push((line = { text, typedAt }));
    }
    this.keyedLine = isKeyboard ? line : undefined;
    this.lines = this.lines.slice(-REMEMBERED_LINES);
  }

  /** `raw`, which begins at `offset` in the console's output, with each echo blanked out. */
  blankOut(raw: string, offset: number): string {
    if (this.lines.length === 0) return raw;
    const { mended } = viewsOf(raw);
    const text = mended.text.replace(UNFINISHED, '');
    const placeOf = (index: number): number => offset + mended.origin(index);
    const blanked = Buffer.from(raw, 'latin1');
    for (const line of this.lines) {
      for (const index of this.echoesOf(line, text, placeOf)) {
        blanked.write(BLANK, mended.origin(index));
      }
    }
    return blanked.toString('latin1');
  }

  private *echoesOf(
    line: TypedLine,
    text: string,
    placeOf: (index: number) => number,
  ): Generator<number> {
    const first = line.text.charAt(0);
    for (let start = text.indexOf(first); start >= 0; start = text.indexOf(first, start + 1)) {
      const places = follow(text, start, line.text);
      if (!places || placeOf(start) < line.typedAt) continue;
      const lineStart = start === 0 ? 0 : text.lastIndexOf('\n', start - 1) + 1;
      const before = text.slice(Math.max(0, start - 2), start);
      // The end of a question, such as ": ", may come after we have answered it.
      const isOnAskingLine = placeOf(lineStart) < line.typedAt && !/\w ?$/.test(before);
      const isAtCursor = start === lineStart || placeOf(start - 1) < line.typedAt || isOnAskingLine;
      const isFirst = isAtCursor && (line.echoedAt ?? placeOf(start)) === placeOf(start);
      if (!isFirst && !AFTER_PROMPT.test(before)) continue;
      const isWhole = places.length === line.text.length && text.includes('\n', places.at(-1));
      if (isWhole) line.echoedAt ??= placeOf(start);
      yield* places;
    }
  }
}
