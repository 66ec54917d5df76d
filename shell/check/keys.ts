import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { causeOf } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { homeFolder } from '../account/home.ts';
import { hasOption } from '../keys/key-fields.ts';
import { readKeyring } from '../keys/key-file.ts';
import { type AuthorizedKey, hasExpired } from '../keys/key-line.ts';
import { keyFilePath } from '../keys/key-paths.ts';
import { labOfThisBoard } from '../keys/lab-keys.ts';
import { checkKey, fingerprintOf, nameOfKey } from '../keys/public-key.ts';
import { fail, faultsOr, ok, type CheckResult, warn } from './finding.ts';

function mayForward(key: AuthorizedKey): boolean {
  const isClosed = hasOption(key, 'restrict') || hasOption(key, 'no-port-forwarding');
  return !isClosed || hasOption(key, 'port-forwarding');
}

/** sshd's StrictModes rule. Only Debian's sshd makes an exception for a group with one member. */
function modeFault(path: string): CheckResult | false {
  const isOpen = existsSync(path) && (statSync(path).mode & 0o022) !== 0;
  return isOpen && fail(`others can write to ${path}, so sshd may ignore it; chmod go-w ${path}`);
}

async function keyFaults(keys: readonly AuthorizedKey[]): Promise<CheckResult[]> {
  const faults: CheckResult[] = [];
  const firstOwners = new Map<string, string | undefined>();
  for (const key of keys) {
    const fingerprint = fingerprintOf(key);
    const fix = `remove-key ${fingerprint}, then add-key`;
    if (!hasOption(key, 'command')) {
      const name = nameOfKey(key.base64);
      faults.push(warn(`a key with no command="user NAME" logs in as ${name}; to name it, ${fix}`));
    }
    if (!firstOwners.has(fingerprint)) firstOwners.set(fingerprint, key.user);
    if (firstOwners.get(fingerprint) !== key.user) {
      faults.push(warn(`an earlier line gives the key of ${key.user} to someone else; ${fix}`));
    }
    await checkKey(key.type, key.base64).catch((error: unknown) =>
      faults.push(warn(`${fingerprint} of ${key.user}: ${causeOf(error)}`)),
    );
  }
  return faults;
}

export async function checkKeys(): Promise<CheckResult[]> {
  const { keys, hasAdmin, unreadableLines } = readKeyring();
  const path = keyFilePath();
  const lab = labOfThisBoard();
  const forwarding = keys.filter(mayForward).length;
  const unreadable = excerpt(unreadableLines.join(', '));
  const faults = [
    ...[homeFolder(), dirname(path), path].map(modeFault),
    ...(await keyFaults(keys)),
    !hasAdmin && !lab && fail(`no admin can log in; add one with add-key --admin NAME`),
    unreadable !== '' && warn(`${path} has no key on line ${unreadable}; mend or delete that`),
    forwarding > 0 &&
      warn(`${forwarding} of the keys may forward ports; start their lines with restrict,pty,`),
  ];
  const [admins, expired] = [keys.filter(({ admin }) => admin), keys.filter(hasExpired)];
  const summary = `${keys.length} in all: ${admins.length} admin, ${expired.length} expired`;
  return faultsOr(faults, ok(lab ? `${summary}; and those of the lab ${lab}` : summary));
}
