// add-key [--admin] [--expires DATE] [--group=NAME]... NAME < KEY.pub
import { recordHistory } from '../../account/history.ts';
import { describeKey } from '../../keys/describe.ts';
import { readExpiry } from '../../keys/expiry.ts';
import { readGroups } from '../../keys/groups.ts';
import { KEY_INPUT_MIB, readInput } from '../../keys/input.ts';
import { changeKeys } from '../../keys/key-file.ts';
import { readKeyText } from '../../keys/key-text.ts';
import { readUserName } from '../../keys/user-name.ts';
import { requireKeysPublished } from '../../queue/lab-settings.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';

const FLAGS = {
  admin: { type: 'boolean' },
  expires: { type: 'string' },
  group: { type: 'string', multiple: true },
} as const;
const VERBS = { added: 'Added', updated: 'Updated', unchanged: 'Already had' };

export async function run(request: Request): Promise<number> {
  const { values, positionals } = parseArguments(request, FLAGS, Infinity);
  if (positionals.length === 0) throw usageFailure(request);
  const user = readUserName(positionals.join(' '));
  const admin = values.admin ?? false;
  const expiry = values.expires === undefined ? undefined : readExpiry(values.expires);
  const groups = values.group && readGroups(values.group.join());
  const keys = await readKeyText(await readInput(process.stdin, KEY_INPUT_MIB));

  const granted = await changeKeys((keyring) =>
    keys.map((key) => keyring.grant({ user, key, admin, expiry, groups })),
  );
  const changed = granted.filter(({ outcome }) => outcome !== 'unchanged');
  const detail = changed.map(({ key }) => describeKey(key)).join(', ');
  if (detail) recordHistory(request.caller, { action: 'add-key', detail });
  const lines = granted.map(({ outcome, key }) => `${VERBS[outcome]} key ${describeKey(key)}\n`);
  process.stdout.write(lines.join(''));
  await requireKeysPublished(request.lab);
  return 0;
}
