// Tables and remarks that fit a terminal of 80 columns, whatever their texts are.
import { printable } from './printable.ts';

const COLUMNS = 80;
const GAP = '  ';
const INDENT = '    ';
const CUT = '...';
/** East Asian scripts and emoji. */
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe4f\uff00-\uff60\u{1f300}-\u{3fffd}]/u;

function widthOf(text: string): number {
  return [...text].reduce((sum, character) => sum + (WIDE.test(character) ? 2 : 1), 0);
}

function takeWidth(characters: readonly string[], width: number): string[] {
  let room = width;
  return characters.filter((character) => (room -= widthOf(character)) >= 0);
}

/** Cuts out the middle, since addresses differ at their start and paths at their end. */
function shorten(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const half = (width - CUT.length) / 2;
  const start = takeWidth([...text], Math.ceil(half));
  const end = takeWidth([...text].reverse(), Math.floor(half)).reverse();
  return [...start, CUT, ...end].join('');
}

/**
 * A column that is empty is left out, and so is a table without rows. The widest columns are cut
 * as far as need be. A last column of notes is not: a note without room gets a line of its own.
 */
export function formatFitted(
  heading: readonly string[],
  rows: readonly (readonly unknown[])[],
  { endsInNotes = false } = {},
): string {
  if (rows.length === 0) return '';
  const isUsed = heading.map((_, column) => rows.some((row) => row[column] !== ''));
  const hasNotes = endsInNotes && isUsed.at(-1);
  const table = [heading, ...rows].map((row) => {
    const cells = row.filter((_, column) => isUsed[column]).map((cell) => printable(String(cell)));
    const last = hasNotes ? (cells.pop() ?? '') : '';
    return { cells, last };
  });
  const widths: number[] = [];
  for (const { cells } of table) {
    cells.forEach(
      (cell, column) => (widths[column] = Math.max(widths[column] ?? 1, widthOf(cell))),
    );
  }
  const total = (): number => widths.reduce((sum, width) => sum + GAP.length + width, -GAP.length);
  while (total() > COLUMNS) widths[widths.indexOf(Math.max(...widths))] = Math.max(...widths) - 1;
  const room = COLUMNS - total() - GAP.length;
  const lines = table.flatMap(({ cells, last }, index) => {
    const padded = widths.map((width, column) => {
      const cell = shorten(cells[column] || '-', width);
      return cell + ' '.repeat(width - widthOf(cell));
    });
    if (widthOf(last) <= room) return [...padded, last].join(GAP);
    const isBelow = index > 0 && last !== '';
    return [
      padded.join(GAP),
      ...(isBelow ? [INDENT + shorten(last, COLUMNS - INDENT.length)] : []),
    ];
  });
  return lines.map((line) => `${line.trimEnd()}\n`).join('');
}

/** Each text follows its heading, which is not repeated, and goes on under itself. */
export function wrapRemarks(
  remarks: readonly (readonly [heading: string, text: string])[],
): string {
  const indent = Math.max(0, ...remarks.map(([heading]) => heading.length + GAP.length));
  const room = COLUMNS - indent;
  const lines = remarks.flatMap(([heading, text], at) => {
    const wrapped: string[] = [];
    for (const word of printable(text).split(' ')) {
      const longer = `${wrapped.at(-1)} ${word}`;
      if (wrapped.length > 0 && widthOf(longer) <= room) wrapped[wrapped.length - 1] = longer;
      else wrapped.push(shorten(word, room));
    }
    const isNew = heading !== remarks[at - 1]?.[0];
    return wrapped.map(
      (line, index) => (isNew && index === 0 ? heading : '').padEnd(indent) + line,
    );
  });
  return lines.map((line) => `${line.trimEnd()}\n`).join('');
}
