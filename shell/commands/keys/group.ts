// group [--json] [NAME], and group NAME add|remove [USER...]
import { Failure } from '../../../text/failure.ts';
import { wrapRemarks } from '../../../text/fit.ts';
import { formatJson } from '../../../text/json.ts';
import { excerpt, printable } from '../../../text/printable.ts';
import { recordHistory } from '../../account/history.ts';
import { groupsOf, readGroups } from '../../keys/groups.ts';
import { KEY_INPUT_MIB, readInput } from '../../keys/input.ts';
import { changeKeys, readKeyring } from '../../keys/key-file.ts';
import { hasExpired } from '../../keys/key-line.ts';
import type { Keyring } from '../../keys/keyring.ts';
import { whereLabKeysAre } from '../../keys/lab-keys.ts';
import { namesIn, readNameList } from '../../keys/name-list.ts';
import { MESSAGE_PREFIX } from '../../protocol.ts';
import { requireKeysPublished } from '../../queue/lab-settings.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';

function list(only: string | undefined, isJson: boolean | undefined): void {
  const members = new Map<string, Set<string>>();
  for (const key of readKeyring().keys) {
    if (key.user === undefined || hasExpired(key)) continue;
    for (const name of groupsOf(key))
      members.set(name, (members.get(name) ?? new Set()).add(key.user));
  }
  if (only !== undefined && !members.has(only)) {
    throw new Failure(`the group ${only} has no members; to add some: group ${only} add USER...`);
  }
  const names = only === undefined ? [...members.keys()].sort() : [only];
  const groups = names.map((name) => ({ name, users: [...(members.get(name) ?? [])].sort() }));
  if (isJson) {
    process.stdout.write(formatJson(groups));
  } else if (only === undefined) {
    const remarks = groups.map(
      ({ name, users }) => [`@${name} (${users.length})`, users.join(' ')] as const,
    );
    process.stdout.write(wrapRemarks(remarks) || 'There are no groups.\n');
  } else {
    process.stdout.write(
      groups.flatMap(({ users }) => users.map((user) => `${printable(user)}\n`)).join(''),
    );
  }
}

/** From a name as typed to the users whom it means. An address means the same in any case. */
function finderIn({ keys }: Keyring): (typed: string) => string[] {
  const keyOf = (name: string): string =>
    (name.includes('@') ? name.toLowerCase() : name).normalize();
  const users = new Map<string, string[]>();
  for (const user of new Set(keys.flatMap((key) => key.user ?? []))) {
    users.set(keyOf(user), [...(users.get(keyOf(user)) ?? []), user]);
  }
  return (typed) => {
    const alike = users.get(keyOf(typed)) ?? [];
    return alike.includes(typed) ? [typed] : alike;
  };
}

/** Returns the users who were named, and those of them for whom something has changed. */
function regroup(
  keyring: Keyring,
  group: string,
  isAdding: boolean,
  names: readonly string[],
): { users: Set<string>; changed: Set<string> } {
  const find = finderIn(keyring);
  const unknown = [...new Set(names.filter((name) => find(name).length === 0))];
  if (unknown.length > 0) {
    const advice = whereLabKeysAre() ?? 'see list-keys';
    const lack = `no key belongs to ${excerpt(unknown.join(', '), 2000)}`;
    throw new Failure(`nothing was changed: ${lack}; ${advice}`);
  }
  const users = new Set(names.flatMap(find));
  const changed = keyring.regroup(users, (groups) => {
    if (!isAdding) return groups.filter((other) => other !== group);
    return groups.includes(group) ? groups : [...groups, group];
  });
  return { users, changed };
}

async function readNames(typed: readonly string[]): Promise<string[]> {
  if (typed.length > 0) return namesIn(typed.join(' '));
  const text = await readInput(process.stdin, KEY_INPUT_MIB);
  const find = finderIn(readKeyring());
  const { names, note } = await readNameList(text, (name) => find(name).length > 0);
  if (note) process.stderr.write(`${MESSAGE_PREFIX}${printable(note)}\n`);
  return names;
}

export async function run(request: Request): Promise<number> {
  const { values, positionals } = parseArguments(request, { json: { type: 'boolean' } }, Infinity);
  const [typedGroup, verb, ...typedNames] = positionals;
  const [group, ...more] = typedGroup === undefined ? [] : readGroups(typedGroup);
  if (more.length > 0) throw usageFailure(request);
  if (verb === undefined) {
    list(group, values.json);
    return 0;
  }
  if (group === undefined || values.json || !/^(add|remove)$/.test(verb))
    throw usageFailure(request);
  const names = await readNames(typedNames);
  if (names.length === 0) throw new Failure('the list has no names; give one on each line');
  const isAdding = verb === 'add';
  const { users, changed } = await changeKeys((keyring) =>
    regroup(keyring, group, isAdding, names),
  );
  const detail = excerpt([group, verb, ...changed].join(' '), 2000);
  if (changed.size > 0) recordHistory(request.caller, { action: 'group', detail });
  const counts = `${changed.size} ${isAdding ? 'added' : 'removed'}, ${users.size - changed.size} unchanged`;
  process.stdout.write(`Group ${group}: ${counts}\n`);
  await requireKeysPublished(request.lab);
  return 0;
}
