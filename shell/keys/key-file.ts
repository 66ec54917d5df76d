// ~/.ssh/authorized_keys. A change is locked, and happens in full or not at all.
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
import { lockDescriptor } from '../account/flock.ts';
import { ownLab } from '../account/membership.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';
import { groupsOf } from './groups.ts';
import { keyFilePath, readKeys, removalsPath } from './key-paths.ts';
import { Keyring } from './keyring.ts';
import { copyKeysToBoards, keyFiles, labOfThisBoard } from './lab-keys.ts';
import { userOf } from './public-key.ts';
import { removalsAfterChange } from './removals.ts';

const LOCK_WAIT_SECONDS = 60;

export function readKeyring(): Keyring {
  return new Keyring(readKeys(keyFilePath()));
}

/** Every user who has a key to this account, and every group as @NAME. */
export function namesOnKeys(): Set<string> {
  const keys = keyFiles().flatMap((path) => new Keyring(readKeys(path)).keys);
  return new Set(
    keys.flatMap((key) => [userOf(key).normalize(), ...groupsOf(key).map((name) => `@${name}`)]),
  );
}

function replaceInKeyFolder(path: string, content: Buffer): Promise<void> {
  return replaceFile(path, content, {
    mode: 0o600,
    // sshd reads the file as the account, even if root made this change.
    owner: process.getuid?.() === 0 ? fs.statSync(dirname(path)) : undefined,
    isDurable: true,
    draftName: 'authorized_keys.novaboot-draft',
  });
}

async function replaceKeyFile(before: Buffer, after: Buffer): Promise<void> {
  await replaceInKeyFolder(keyFilePath(), after);
  const lab = ownLab();
  if (lab !== undefined) copyKeysToBoards(lab);
  try {
    const removals = removalsAfterChange(before, after);
    if (removals) await replaceInKeyFolder(removalsPath(), removals);
  } catch (error) {
    const cause = `cannot write ${removalsPath()}: ${causeOf(error)}`;
    process.stderr.write(`${MESSAGE_PREFIX}${cause}; open connections may keep their rights\n`);
  }
}

function openKeyFolder(): number {
  const folder = dirname(keyFilePath());
  try {
    fs.mkdirSync(folder, 0o700);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  return fs.openSync(folder, 'r');
}

/** Changes a keyring in memory. A board in a lab needs no admin of its own. */
export function applyChange<T>(keyring: Keyring, change: (keyring: Keyring) => T): T {
  const hadAdmin = keyring.hasAdmin;
  const result = change(keyring);
  if (hadAdmin && !keyring.hasAdmin && !labOfThisBoard()) {
    throw new Failure('the last admin key must stay; first add another with add-key --admin');
  }
  return result;
}

export async function changeKeys<T>(change: (keyring: Keyring) => T): Promise<T> {
  let folder: number | undefined;
  try {
    // Locking the home folder would take the board, so key changes lock ~/.ssh.
    folder = openKeyFolder();
    if (!(await lockDescriptor(folder, { waitSeconds: LOCK_WAIT_SECONDS }))) {
      throw new Failure('something else keeps ~/.ssh locked; try again');
    }
    const keyring = readKeyring();
    const before = keyring.toBuffer();
    const result = applyChange(keyring, change);
    const after = keyring.toBuffer();
    if (!after.equals(before)) await replaceKeyFile(before, after);
    return result;
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot change ${keyFilePath()}: ${causeOf(error)}`);
  } finally {
    if (folder !== undefined) fs.closeSync(folder);
  }
}
