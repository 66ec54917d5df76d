import { printable } from './printable.ts';

export type CsvCell = string | number | null | undefined;

/**
 * Where a spreadsheet would see the start of a formula. If its decimal mark is a comma, it begins a
 * new cell after each semicolon.
 */
const FORMULA = /(?<=^|;)(?=[\s"]*[=+\-@])/g;

function formatCell(cell: CsvCell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = printable(cell).replace(FORMULA, "'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Each row is one line, and each text stays a text in a spreadsheet and on a terminal. */
export function formatCsv(rows: readonly (readonly CsvCell[])[]): string {
  return rows.map((row) => `${row.map(formatCell).join(',')}\n`).join('');
}
