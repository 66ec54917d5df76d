// remove-key [--purge] NAME|FINGERPRINT|--expired
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { recordHistory } from '../../account/history.ts';
import { describeKey } from '../../keys/describe.ts';
import { changeKeys } from '../../keys/key-file.ts';
import { type AuthorizedKey, hasExpired } from '../../keys/key-line.ts';
import { whereLabKeysAre } from '../../keys/lab-keys.ts';
import { fingerprintOf, userOf } from '../../keys/public-key.ts';
import { MESSAGE_PREFIX } from '../../protocol.ts';
import { requireKeysPublished } from '../../queue/lab-settings.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';
import { endTurnsOfKeyless } from '../kick.ts';
import { purge } from '../purge.ts';

const FLAGS = { expired: { type: 'boolean' }, purge: { type: 'boolean' } } as const;

function isNamedBy(wanted: string): (key: AuthorizedKey) => boolean {
  return (key) =>
    userOf(key).normalize() === wanted.normalize() ||
    [wanted, `SHA256:${wanted}`].includes(fingerprintOf(key));
}

/** The users of `removed` who have none of the keys that are `kept`. */
function usersWithout(kept: readonly AuthorizedKey[], removed: readonly AuthorizedKey[]): string[] {
  const users = new Set(removed.map(userOf));
  for (const key of kept) users.delete(userOf(key));
  return [...users];
}

export async function run(request: Request): Promise<number> {
  const { values, positionals } = parseArguments(request, FLAGS, 1);
  const [wanted] = positionals;
  if ((wanted !== undefined) === (values.expired ?? false)) throw usageFailure(request);
  const isUnwanted = wanted === undefined ? hasExpired : isNamedBy(wanted);

  const [keys, kept] = await changeKeys((keyring) => {
    const unwanted = keyring.remove(isUnwanted);
    const { name } = request.caller;
    if (values.purge && usersWithout(keyring.keys, unwanted).includes(name)) {
      throw new Failure('you would lose your rights half-way; ask another admin to purge you');
    }
    return [unwanted, keyring.keys];
  });
  const removed = keys.map(describeKey);
  const elsewhere = whereLabKeysAre();
  if (removed.length === 0 && wanted !== undefined) {
    // The user's keys may have gone earlier, as by import-keys --sync.
    if (values.purge && (await purge(request, [wanted.normalize()]))) return 0;
    const lack = `no key has the name or fingerprint ${excerpt(wanted)}`;
    const advice = elsewhere ?? 'see list-keys';
    throw new Failure(
      `${lack}${values.purge ? ', and nothing of theirs is stored' : ''}; ${advice}`,
    );
  }
  const detail = excerpt(removed.join(', '), 20_000);
  if (detail) recordHistory(request.caller, { action: 'remove-key', detail });
  const lines = removed.map((key) => `Removed key ${key}\n`);
  process.stdout.write(lines.join('') || 'No key has expired\n');
  if (elsewhere) process.stderr.write(`${MESSAGE_PREFIX}${elsewhere}\n`);
  await endTurnsOfKeyless(request, usersWithout(kept, keys));
  if (values.purge && removed.length > 0 && !(await purge(request, usersWithout(kept, keys)))) {
    process.stdout.write('No user who is left without a key has files or logs.\n');
  }
  await requireKeysPublished(request.lab);
  return 0;
}
