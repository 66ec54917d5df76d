// A roster lists names and keys, as a spreadsheet, an editor or a web form saves them.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { readExpiry } from './expiry.ts';
import { groupsOf, isGroupName, splitGroups } from './groups.ts';
import { splitKeyLine } from './key-fields.ts';
import { type Grant, parseKeyLine } from './key-line.ts';
import { KeyTextFailure, readKeyText, startsWithKey } from './key-text.ts';
import { type Columns, EMAIL, findColumns } from './roster-columns.ts';
import { type Row, splitRows } from './roster-rows.ts';
import { isUserName, readUserName } from './user-name.ts';

/** Options that say who may log in with a key, and so must stay with it. */
const CONDITION = /^(from=|principals=|(cert-authority|verify-required|no-touch-required)$)/i;

type Fields = Partial<Record<'user' | 'key' | 'admin' | 'expires' | 'group', string>>;

export interface RosterRow {
  readonly number: number;
  readonly user?: string;
  /** A Failure says what is wrong with the row. */
  readonly grants: readonly Grant[] | Failure;
}

export interface Roster {
  readonly hasHeader: boolean;
  readonly rows: readonly RosterRow[];
  /** What was assumed or left out. */
  readonly notes: readonly string[];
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
  const { user, key, admin, expires, group } = columns;
  return {
    user: cells[user],
    key: cells[key],
    admin: cells[admin],
    expires: cells[expires],
    group: cells[group],
  };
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
  const groups = splitGroups(fields.group ?? '').filter(isGroupName);
  return keys.map((key) => ({ user, key, admin, expiry, ...(groups.length > 0 && { groups }) }));
}

/** People type their address as Jan.Novak@ one day and jan.novak@ the next. The first one counts. */
function oneSpelling(user: string | undefined, spellings: Map<string, string>): string | undefined {
  if (!user || !EMAIL.test(user)) return user;
  const spelling = spellings.get(user.toLowerCase()) ?? user;
  spellings.set(user.toLowerCase(), spelling);
  return spelling;
}

async function readRows(rows: readonly Row[], columns?: Columns): Promise<RosterRow[]> {
  const spellings = new Map<string, string>();
  const roster: RosterRow[] = [];
  for (const row of rows) {
    let user: string | undefined;
    try {
      const fields = fieldsOf(row, columns);
      user = columns?.isForm ? oneSpelling(fields.user, spellings) : fields.user;
      roster.push({ number: row.number, user, grants: await grantsOf({ ...fields, user }) });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      roster.push({ number: row.number, user, grants: error });
    }
  }
  return roster;
}

/** Whoever gave a form a bad key mends that by answering again. */
function withoutMendedAnswers(answers: readonly RosterRow[]): Omit<Roster, 'hasHeader'> {
  const good = answers.filter(({ grants }) => !(grants instanceof Failure));
  const lastGood = new Map(good.map(({ user, number }) => [user, number]));
  const notes: string[] = [];
  const rows = answers.filter(({ number, user, grants }) => {
    const later = lastGood.get(user) ?? 0;
    if (!(grants instanceof Failure) || later < number) return true;
    notes.push(
      `row ${number} is skipped, as ${user} answered again in row ${later}: ${grants.message}`,
    );
    return false;
  });
  return { rows, notes };
}

function describeChoice({ header, user, key, isInferred }: Columns): string[] {
  const heading = (column: number): string =>
    `"${excerpt((header.cells[column] ?? '').replace(/\s+/g, ' '), 40)}"`;
  return isInferred ? [`names are from ${heading(user)}, keys from ${heading(key)}`] : [];
}

/** A column of this name may mean something else, such as a seminar, so it is no reason to refuse. */
function describeSkippedGroups(rows: readonly Row[], columns: Columns): string[] {
  const { group, hasAnsweredGroups } = columns;
  if (hasAnsweredGroups) {
    return [
      "skipped the column of groups, since this looks like a form's answers, and anyone could " +
        'name any group; to use it, delete the column of times',
    ];
  }
  const odd = rows.flatMap(({ cells }) =>
    splitGroups(cells[group] ?? '').filter((name) => !isGroupName(name)),
  );
  const names = excerpt([...new Set(odd)].map((name) => `"${name}"`).join(', '));
  return odd.length > 0
    ? [`skipped the groups ${names}; a group's name has only A-Z a-z 0-9 _ . -`]
    : [];
}

/** The first line decides too, so that no answer in a form can make its roster pass for one. */
function isKeyFile(text: string): boolean {
  const lines = text.split('\n').filter((line) => !/^\s*(#|$)/.test(line));
  const first = splitKeyLine(lines[0] ?? '');
  if (!first || (first.options.some(isUserName) && first.options.length === 1)) return false;
  return lines.some((line) => line.includes('command="') && splitKeyLine(line)?.user !== undefined);
}

async function readKeyLine({ number, cells: [text = ''] }: Row): Promise<RosterRow> {
  const line = parseKeyLine(text);
  const user = line?.user;
  try {
    if (!line) throw new Failure(`"${excerpt(text, 30)}" is no line of authorized_keys`);
    if (!user) throw new Failure('the key has no command="user NAME"; give it to add-key');
    const { type, base64, comment, options, admin, expires: expiry, timespec } = line;
    if (timespec && !expiry) throw new Failure(`cannot read expiry-time="${excerpt(timespec)}"`);
    const grants = await grantsOf({ user, key: `${type} ${base64} ${comment}` });
    const conditions = options.filter((option) => CONDITION.test(option));
    const kept = { admin, expiry, groups: groupsOf(line), conditions };
    return { number, user, grants: grants.map((grant) => ({ ...grant, ...kept })) };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { number, user, grants: error };
  }
}

async function readKeyFile(text: string): Promise<Roster> {
  const rows: RosterRow[] = [];
  for (const row of await splitRows(text, { isPlain: true })) rows.push(await readKeyLine(row));
  const admins = rows.flatMap(({ grants }) =>
    grants instanceof Failure ? [] : grants.flatMap(({ user, admin }) => (admin ? user : [])),
  );
  const note = `these are admins in that file, and so here too: ${[...new Set(admins)].join(' ')}`;
  return { rows, notes: admins.length > 0 ? [excerpt(note, 2000)] : [], hasHeader: false };
}

export async function readRoster(text: string): Promise<Roster> {
  if (isKeyFile(text)) return readKeyFile(text);
  const lines = await splitRows(text);
  const columns = findColumns(lines);
  if (!columns) return { rows: await readRows(lines), notes: [], hasHeader: false };
  const people = lines.filter(({ number }) => number > columns.header.number);
  const all = await readRows(people, columns);
  const { rows, notes } = columns.isForm ? withoutMendedAnswers(all) : { rows: all, notes: [] };
  return {
    rows,
    notes: [...describeChoice(columns), ...describeSkippedGroups(people, columns), ...notes],
    hasHeader: true,
  };
}
