// A roster lists names and keys, as a spreadsheet or an editor saves them. See docs/keys.md.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { readExpiry } from './expiry.ts';
import type { Grant } from './key-line.ts';
import { KeyTextFailure, readKeyText, startsWithKey } from './key-text.ts';
import { KEY_TYPE } from './public-key.ts';
import { type Row, splitRows } from './roster-rows.ts';
import { readUserName } from './user-name.ts';

/** For each column, the headings that may name it, the best first. */
const HEADINGS = {
  user: [/^(user(name)?|login(name)?)$/, /^name$/],
  key: [/^(ssh)?(pub(lic)?)?(ssh)?keys?$/],
  admin: [/^admin$/],
  expires: [/^expir(es|y)$/],
};

type Columns = Record<keyof typeof HEADINGS, number>;
type Fields = Partial<Record<keyof typeof HEADINGS, string>>;

export interface RosterRow {
  readonly number: number;
  /** Or what is wrong with the row. */
  readonly grants: readonly Grant[] | Failure;
}

const wordsIfAlone = (cells: readonly string[]): readonly string[] =>
  cells.length === 1 ? (cells[0] ?? '').split(/[\s,;]+/) : cells;

function columnsOf({ cells }: Row): Columns | undefined {
  const headings = wordsIfAlone(cells).map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ''));
  const find = (column: keyof Columns): number =>
    HEADINGS[column]
      .map((pattern) => headings.findIndex((heading) => pattern.test(heading)))
      .find((index) => index >= 0) ?? -1;
  const [user, key] = [find('user'), find('key')];
  if (user < 0 || key < 0) return undefined;
  return { user, key, admin: find('admin'), expires: find('expires') };
}

function fieldsWithoutHeader(cells: readonly string[]): Fields {
  const keyAt = cells.findIndex(startsWithKey);
  if (keyAt < 0) {
    const [, user, key] = /^([^\s,;]*)[\s,;]*(.*)$/s.exec(cells.join(' ').trim()) ?? [];
    return { user, key };
  }
  const others = cells.filter((cell, index) => cell !== '' && index !== keyAt);
  if (others.length > 1) {
    throw new Failure('there are more than two columns; add a header row with "name" and "key"');
  }
  return { user: others[0], key: cells[keyAt] };
}

function fieldsOf({ cells }: Row, columns: Columns | undefined): Fields {
  if (!columns || cells.length === 1) return fieldsWithoutHeader(cells);
  const { user, key, admin, expires } = columns;
  return { user: cells[user], key: cells[key], admin: cells[admin], expires: cells[expires] };
}

function readYesOrNo(typed: string = ''): boolean {
  if (/^(yes|y|true|1|x|admin)$/i.test(typed)) return true;
  if (/^(no|n|false|0|-|)$/i.test(typed)) return false;
  throw new Failure(`the admin column says "${excerpt(typed)}"; write yes or no`);
}

async function grantsOf(fields: Fields): Promise<Grant[]> {
  if (!fields.user) throw new Failure('the name is missing');
  const user = readUserName(fields.user);
  if (!fields.key) throw new Failure(`the key of ${user} is missing`);
  const keys = await readKeyText(fields.key).catch((error: unknown) => {
    throw error instanceof KeyTextFailure ? new Failure(error.reason) : error;
  });
  const admin = readYesOrNo(fields.admin);
  const expiry = fields.expires ? readExpiry(fields.expires) : undefined;
  return keys.map((key) => ({ user, key, admin, expiry }));
}

export async function readRoster(text: string): Promise<RosterRow[]> {
  const rows = await splitRows(text);
  const firstKey = rows.findIndex(({ cells }) => cells.some((cell) => KEY_TYPE.test(cell)));
  // Whatever stands above the header is a title.
  const header = rows.slice(0, firstKey < 0 ? undefined : firstKey).find(columnsOf);
  const columns = header && columnsOf(header);
  const people = rows.filter(({ number }) => number > (header?.number ?? 0));
  if (people.length === 0) throw new Failure('the roster is empty; give rows of NAME,KEY on stdin');
  const roster: RosterRow[] = [];
  for (const row of people) {
    try {
      roster.push({ number: row.number, grants: await grantsOf(fieldsOf(row, columns)) });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      roster.push({ number: row.number, grants: error });
    }
  }
  return roster;
}
