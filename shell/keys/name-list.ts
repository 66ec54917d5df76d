// A list of users, as an editor, a spreadsheet or a mail program saves it.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { type Row, splitRows } from './roster-rows.ts';

const HEADING = /(^|\s)(user[ _]?(name|id)?|login|e-?mail|mail|name|student|member)s?:?(\s|$)/i;

export interface NameList {
  readonly names: string[];
  /** What was assumed. */
  readonly note?: string;
}

/** Of `Jan Novak <jan@uni.example>`, only the address counts. */
export function namesIn(line: string): string[] {
  const addressed = line
    .replace(/\s#.*/, '')
    .replace(/(?:"[^"]{0,200}"|[^,;<>"@]){0,200}<([^<>\s]+)>/g, ' $1 ');
  return addressed.match(/[^\s,;|"'<>]+/g) ?? [];
}

function namesInColumn(rows: readonly Row[], column: number): string[] {
  return rows.flatMap(({ number, cells }) => {
    const names = namesIn(cells[column] ?? '');
    if (names.length === 0) throw new Failure(`row ${number}: the name is missing`);
    return names;
  });
}

/** Which column of a table has the names shows in whom it names. Nobody is left out in silence. */
export async function readNameList(
  text: string,
  isUser: (name: string) => boolean,
): Promise<NameList> {
  const hasUser = (cell: string = ''): boolean => namesIn(cell).some(isUser);
  const isAddressList = /<[^<>\s]+@[^<>\s]+>/.test(text.trimStart().split('\n', 1)[0] ?? '');
  const rows = await splitRows(text, { isPlain: isAddressList });
  const above = rows.slice(
    0,
    Math.max(
      0,
      rows.findIndex(({ cells }) => cells.some(hasUser)),
    ),
  );
  // Whatever stands above the header is a title. A row with an address is somebody's.
  const headerAt = above.findLastIndex(
    ({ cells }) => cells.some((cell) => HEADING.test(cell)) && !cells.join().includes('@'),
  );
  const people = rows.slice(headerAt + 1);
  const counts: number[] = [];
  for (const { cells } of people) {
    cells.forEach(
      (cell, column) => (counts[column] = (counts[column] ?? 0) + Number(hasUser(cell))),
    );
  }
  const column = counts.indexOf(counts.reduce((a, b) => Math.max(a, b), 0));
  const header = rows[headerAt]?.cells;
  if (header && header.length > 1) {
    const note = `names are from "${excerpt(header[column] ?? '', 40)}"`;
    return { names: namesInColumn(people, column), note };
  }
  const isTable =
    people.length > 1 &&
    people.every(({ cells }) => cells.length > 1) &&
    counts.filter((count) => count > 0).length === 1;
  if (isTable)
    return { names: namesInColumn(people, column), note: `names are from column ${column + 1}` };
  const names = people.flatMap(({ cells }) => namesIn(cells.join()));
  return { names, note: header && `skipped the heading "${excerpt(header.join(), 40)}"` };
}
