// The ways in which a person reads console text. A pattern that matches in any of them has matched.
import { ESCAPE_SEQUENCE, KERNEL_MESSAGE, KERNEL_STAMP } from '../../console/escapes.ts';

const MID_LINE_MESSAGES = new RegExp(`(?<=[^\\n])(?:${KERNEL_MESSAGE.source})+`, 'g');
const TEXT_BEFORE_MESSAGE = new RegExp(`(?<![^\\n])[^\\n]+?(?=${KERNEL_STAMP.source})`, 'g');
/** A carriage return after which the line is written anew. */
const LONE_RETURN = /\r(?![\r\n]|$)/g;

export interface TextView {
  readonly text: string;
  /** Where the character at `index` stands in the original text. */
  origin(index: number): number;
}

interface Cut {
  /** In the shortened text. */
  readonly at: number;
  /** By this cut and all before it. */
  readonly removed: number;
}

function cutsOf(text: string, unwanted: RegExp): Cut[] {
  let removed = 0;
  return [...text.matchAll(unwanted)].map(({ index, 0: match }) => ({
    at: index - removed,
    removed: (removed += match.length),
  }));
}

function without(view: TextView, unwanted: RegExp): TextView {
  const text = view.text.replace(unwanted, '');
  if (text.length === view.text.length) return view;
  // Most text matches nothing, and so is never asked for a place.
  let cuts: Cut[] | undefined;
  const origin = (index: number): number => {
    cuts ??= cutsOf(view.text, unwanted);
    return view.origin(index + (cuts.findLast(({ at }) => at <= index)?.removed ?? 0));
  };
  return { text, origin };
}

export interface Views {
  readonly raw: TextView;
  /** Without colours and cursor movements. */
  readonly plain: TextView;
  /** Lines that kernel messages have cut in two, joined again. */
  readonly mended: TextView;
  /** Those kernel messages, each at the start of its line. */
  readonly messages: TextView;
}

export function viewsOf(text: string): Views {
  const raw: TextView = { text, origin: (index) => index };
  const colourless = without(raw, ESCAPE_SEQUENCE);
  // Looking for one character is far quicker than these patterns, and most floods have neither.
  const hasReturn = colourless.text.includes('\r');
  const rewritten = hasReturn ? colourless.text.replace(LONE_RETURN, '\n') : colourless.text;
  const plain = rewritten === colourless.text ? colourless : { ...colourless, text: rewritten };
  const mended = rewritten.includes('[') ? without(plain, MID_LINE_MESSAGES) : plain;
  const messages = mended === plain ? plain : without(plain, TEXT_BEFORE_MESSAGE);
  return { raw, plain, mended, messages };
}
