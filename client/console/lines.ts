// Cuts console output into lines as a terminal shows them.
import { withoutEscapes } from './escapes.ts';

/** Menus move the cursor or wipe the line. A plain `ESC[K` follows each of grep's colours. */
const LINE_END = /\r*\n|\r+|\x1b\[(?:[\d;]*[HJf]|[12]K)/g;
const UNFINISHED_ESCAPE = /\x1b(\[[\d;?]*)?$/;
const LONGEST_LINE_BYTES = 4096;

export interface Line {
  /** Without escape sequences. */
  readonly text: string;
  /** If not, the same line will come again, longer. */
  readonly isWhole: boolean;
  /** Where it ends in the chunk that brought it. */
  readonly end: number;
}

export class LineCutter {
  private open = '';

  /** The line on which the cursor stands. */
  get current(): string {
    return withoutEscapes(this.open.replace(UNFINISHED_ESCAPE, ''));
  }

  /** The last of the lines is the unfinished one, which may be empty. */
  cut(chunk: string): Line[] {
    const text = this.open + chunk;
    const lines: Line[] = [];
    let start = 0;
    for (const { index, 0: lineEnd } of text.matchAll(LINE_END)) {
      const end = index + lineEnd.length - this.open.length;
      lines.push({ text: withoutEscapes(text.slice(start, index)), isWhole: true, end });
      start = index + lineEnd.length;
    }
    this.open = text.slice(start).slice(-LONGEST_LINE_BYTES);
    return [...lines, { text: this.current, isWhole: false, end: chunk.length }];
  }
}
