// import-keys [--expires DATE] [--group=NAME] [--sync] [--skip-bad] [--dry-run] < ROSTER
import { Failure } from '../../../text/failure.ts';
import { excerpt, printable } from '../../../text/printable.ts';
import { ANONYMOUS } from '../../account/caller.ts';
import { recordHistory } from '../../account/history.ts';
import { describeKey } from '../../keys/describe.ts';
import { readExpiry } from '../../keys/expiry.ts';
import { readGroups } from '../../keys/groups.ts';
import { BadRows, type Imported, importRoster } from '../../keys/import.ts';
import { readInput, ROSTER_MIB } from '../../keys/input.ts';
import { applyChange, changeKeys, readKeyring } from '../../keys/key-file.ts';
import type { AuthorizedKey } from '../../keys/key-line.ts';
import type { Keyring } from '../../keys/keyring.ts';
import { userOf } from '../../keys/public-key.ts';
import { readRoster, type Roster } from '../../keys/roster.ts';
import { MESSAGE_PREFIX } from '../../protocol.ts';
import { requireKeysPublished } from '../../queue/lab-settings.ts';
import { parseArguments, type Request } from '../command.ts';
import { endTurnsOfKeyless } from '../kick.ts';

const FLAGS = {
  expires: { type: 'string' },
  group: { type: 'string', multiple: true },
  sync: { type: 'boolean' },
  'skip-bad': { type: 'boolean' },
  'dry-run': { type: 'boolean' },
} as const;
const WOULD = { added: 'Would add', updated: 'Would update' };

function say(lines: readonly string[]): void {
  process.stderr.write(lines.map((line) => `${MESSAGE_PREFIX}${printable(line)}\n`).join(''));
}

/** With --sync, a failed download must not remove everybody. A header alone shows that it is meant. */
function requireRows({ rows, hasHeader }: Roster, isSync: boolean): void {
  if (rows.length > 0 || (isSync && hasHeader)) return;
  const toRemoveAll = isSync ? ', or only the header name,key to remove all but the admins' : '';
  throw new Failure(`the roster is empty; give rows of NAME,KEY on stdin${toRemoveAll}`);
}

function countsOf({ granted, removed, skipped = [] }: Imported, isSync: boolean): string {
  const counts = (['added', 'updated', 'unchanged'] as const).map(
    (wanted) => `${granted.filter(({ outcome }) => outcome === wanted).length} ${wanted}`,
  );
  if (isSync) counts.push(`${removed.length} removed`);
  if (skipped.length > 0) counts.push(`${skipped.length} skipped`);
  return counts.join(', ');
}

function namesOf(keys: readonly AuthorizedKey[]): string {
  const names = keys.map(({ user, admin }) => `${user ?? ANONYMOUS}${admin ? ' (admin)' : ''}`);
  return excerpt([...new Set(names)].join(' '), 2000);
}

function record(request: Request, { granted, removed }: Imported, counts: string): void {
  const changed = granted.filter(({ outcome }) => outcome !== 'unchanged').map(({ key }) => key);
  const whose = [namesOf(changed), removed.length > 0 && `removed ${namesOf(removed)}`];
  const names = whose.filter(Boolean).join('; ');
  if (names)
    recordHistory(request.caller, { action: 'import-keys', detail: `${counts}: ${names}` });
}

function preview({ granted, removed }: Imported, counts: string): string[] {
  return [
    ...granted.flatMap(({ outcome, key }) =>
      outcome === 'unchanged' ? [] : `${WOULD[outcome]} key ${describeKey(key)}`,
    ),
    ...removed.map((key) => `Would remove key ${describeKey(key)}`),
    `Keys: ${counts} (a dry run: nothing was changed)`,
  ];
}

export async function run(request: Request): Promise<number> {
  const { values } = parseArguments(request, FLAGS);
  const { expires, sync = false, 'skip-bad': skipsBad, 'dry-run': isDryRun } = values;
  const groups = values.group && readGroups(values.group.join());
  // An empty name must not turn the sync of one group into that of all.
  if (groups && groups.length !== 1) throw new Failure('give --group one name');
  const expiry = expires === undefined ? undefined : readExpiry(expires);
  const roster = await readRoster(await readInput(process.stdin, ROSTER_MIB));
  requireRows(roster, sync);
  say(roster.notes);

  const change = (keyring: Keyring): Imported =>
    importRoster(keyring, {
      rows: roster.rows,
      expiry,
      group: groups?.[0],
      removesOthers: sync,
      skipsBad,
    });
  let imported: Imported;
  try {
    imported = isDryRun ? applyChange(readKeyring(), change) : await changeKeys(change);
  } catch (error) {
    if (error instanceof BadRows) say(error.complaints);
    throw error;
  }
  say((imported.skipped ?? []).map((complaint) => `skipped ${complaint}`));
  const counts = countsOf(imported, sync);
  if (!isDryRun) record(request, imported, counts);
  const lines = isDryRun
    ? preview(imported, counts)
    : [...imported.removed.map((key) => `Removed key ${describeKey(key)}`), `Keys: ${counts}`];
  process.stdout.write(`${lines.join('\n')}\n`);
  if (isDryRun) return 0;
  await endTurnsOfKeyless(request, imported.removed.map(userOf));
  await requireKeysPublished(request.lab);
  return 0;
}
