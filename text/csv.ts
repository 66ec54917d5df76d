import { printable } from './printable.ts';

export type CsvCell = string | number | null | undefined;

/** A spreadsheet would take a text that starts with one of these for a formula. */
const FORMULA = /^\s*[=+\-@]/;

function formatCell(cell: CsvCell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = printable(cell).replace(FORMULA, "'$&");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Each row is one line, and each text stays a text in a spreadsheet and on a terminal. */
export function formatCsv(rows: readonly (readonly CsvCell[])[]): string {
  return rows.map((row) => `${row.map(formatCell).join(',')}\n`).join('');
}
