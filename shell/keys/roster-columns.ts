// Finds a roster's header, and the columns that matter. A list that someone typed has short
// headings. A web form's export has questions, in any language, so its cells must tell.
import { startsWithKey } from './key-text.ts';
import type { Row } from './roster-rows.ts';
import { isUserName } from './user-name.ts';

export interface Columns {
  readonly header: Row;
  readonly user: number;
  readonly key: number;
  /** These three are -1 if absent. Only the exact heading counts: a form's answers are not trusted. */
  readonly admin: number;
  readonly expires: number;
  readonly group: number;
  /** Its rows are dated answers. */
  readonly isForm: boolean;
  /** It has a column of groups, which is not used. */
  readonly hasAnsweredGroups: boolean;
  /** Not all of it came from exact headings, so the admin should hear what was chosen. */
  readonly isInferred: boolean;
}

const MAX_TITLE_ROWS = 100;
const HEADINGS = {
  login: /^(user(name)?|login(name)?)$/,
  name: /^name$/,
  key: /^(ssh)?(pub(lic)?)?(ssh)?keys?$/,
  timestamp: /^timestamp$/,
  admin: /^admin$/,
  expires: /^expir(es|y)$/,
  group: /^groups?$/,
};
const QUESTIONS = {
  key: /ssh|\bkeys?\b|\.pub\b/i,
  email: /\be-?mail/i,
  login: /\b(user ?(name|id)|login)\b/i,
  name: /\bname\b/i,
};
export const EMAIL = /^[^\s@]+@[^\s@]+$/;
/** A date in any order, then a time of day. */
const TIMESTAMP = /^\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}\D{1,6}\d\d?[:.]\d\d/;

const firstFound = (...indexes: number[]): number => indexes.find((index) => index >= 0) ?? -1;

function headingAt({ cells }: Row, pattern: RegExp): number {
  const headings = cells.length === 1 ? (cells[0] ?? '').split(/[\s,;]+/) : cells;
  return headings.findIndex((cell) => pattern.test(cell.toLowerCase().replace(/[^a-z]/g, '')));
}

/** The first of the columns in which `fits` holds for the most rows. */
function fullestColumn(rows: readonly Row[], fits: (cell: string) => boolean): number {
  const counts: number[] = [];
  for (const { cells } of rows) {
    cells.forEach((cell, column) => (counts[column] = (counts[column] ?? 0) + Number(fits(cell))));
  }
  const most = counts.reduce((a, b) => Math.max(a, b), 0);
  return most > 0 ? counts.indexOf(most) : -1;
}

/** The first column in which at least half of the rows match. */
function columnOf(pattern: RegExp, rows: readonly Row[], header: Row, except: number = -1): number {
  return header.cells.findIndex((heading, column) => {
    if (column === except || pattern.test(heading)) return false;
    const matches = rows.filter(({ cells }) => pattern.test(cells[column] ?? '')).length;
    return matches > 0 && matches * 2 >= rows.length;
  });
}

function columnsUnder(header: Row, rows: readonly Row[]): Columns | undefined {
  const heading = (name: keyof typeof HEADINGS): number => headingAt(header, HEADINGS[name]);
  const question = (name: keyof typeof QUESTIONS, except: number = -1): number =>
    header.cells.findIndex((cell, column) => column !== except && QUESTIONS[name].test(cell));
  const [admin, expires] = [heading('admin'), heading('expires')];
  const dated = firstFound(heading('timestamp'), columnOf(TIMESTAMP, rows, header, expires));
  const isForm = dated >= 0;
  const key = firstFound(heading('key'), fullestColumn(rows, startsWithKey), question('key'));
  const hasNames = (column: number): boolean =>
    rows.every(({ cells }) => !cells[column] || isUserName(cells[column]));
  // A form knows the address of whoever answers, while a name is whatever they type.
  const user = firstFound(
    heading('login'),
    key === heading('key') && hasNames(heading('name')) ? heading('name') : -1,
    columnOf(EMAIL, rows, header),
    ...[question('login', key), heading('name'), question('name', key), question('email', key)],
  );
  if (user < 0 || key < 0 || user === key) return undefined;
  const isInferred = key !== heading('key') || ![heading('login'), heading('name')].includes(user);
  // A person's row with a bad key must not pass for a header, and be skipped in silence.
  const isHeader =
    (isForm || QUESTIONS.key.test(header.cells[key] ?? '') || key === heading('key')) &&
    !header.cells.some((cell) => EMAIL.test(cell) || TIMESTAMP.test(cell));
  if (isInferred && (!isHeader || !header.cells[user])) return undefined;
  // A list may have a time too, as of enrolment. A form asks questions, or puts its own time first.
  const isStamped = dated < Math.min(user, key) && (isInferred || dated === heading('timestamp'));
  const isAnswered = isForm && (isStamped || key !== heading('key'));
  // Whoever answers a form could name any group.
  const group = isAnswered ? -1 : heading('group');
  const hasAnsweredGroups = isAnswered && heading('group') >= 0;
  return { header, user, key, admin, expires, group, isForm, isInferred, hasAnsweredGroups };
}

/** Whatever stands above the header is a title. Undefined for a roster of bare names and keys. */
export function findColumns(rows: readonly Row[]): Columns | undefined {
  const firstKey = rows.findIndex(({ cells }) => cells.some(startsWithKey));
  const candidates = rows.slice(0, firstKey < 0 ? undefined : firstKey).slice(0, MAX_TITLE_ROWS);
  const found = candidates.flatMap((row, index) => columnsUnder(row, rows.slice(index + 1)) ?? []);
  return found.find(({ isInferred }) => !isInferred) ?? found[0];
}
