// sshd checks a key only at login, and a connection may stay open for weeks. This judges the caller
// by the keys as they are now. It only ever takes rights away.
import { dirname } from 'node:path';
import { Failure } from '../../text/failure.ts';
import { type Caller, isNameless } from '../account/caller.ts';
import { homeFolder } from '../account/home.ts';
import { ownLab } from '../account/membership.ts';
import { GROUPS_OPTION, groupsOf } from './groups.ts';
import type { KeyFields } from './key-fields.ts';
import { changeTimeOf, keyFilePath, readKeys } from './key-paths.ts';
import { copyKeysToBoards, keyFiles } from './lab-keys.ts';
import { findLogin, keysOfLogin, type SshLogin } from './login.ts';
import { keysRemovedSince } from './removals.ts';

/** sshd reads the keys a little before the time that we take for the login's. */
const LOGIN_TAKES_MS = 10_000;
const DAY_MS = 86_400_000;

let wasListed = false;

/** The exact end of a local time costs three processes, so a far one is taken as endless. */
async function endOf({ timespec }: KeyFields): Promise<number> {
  const day = Date.parse(timespec.replace(/^(\d{4})(\d\d)(\d\d).*/, '$1-$2-$3'));
  if (timespec === '' || day > Date.now() + DAY_MS) return Infinity;
  return (await import('./timespec.ts')).readTimespec(timespec)?.getTime() ?? 0;
}

function haveChangedSince(time: number, paths: readonly string[]): boolean {
  // A deleted file shows only in the folder that held it.
  const folder = changeTimeOf(dirname(keyFilePath())) ?? changeTimeOf(homeFolder());
  return [folder, ...paths.map(changeTimeOf)].some((changed = 0) => changed >= time);
}

/** For a login that the keys do not bear out: did they once, or did sshd admit it another way? */
async function cameByOurKeys(login: SshLogin, name: string): Promise<boolean> {
  if (wasListed) return true;
  if (!haveChangedSince(login.since - LOGIN_TAKES_MS, keyFiles())) return false;
  if (keysOfLogin(keysRemovedSince(login.since), login, name).length > 0) return true;
  return !(await (await import('./other-sources.ts')).hasOtherSource(login));
}

/** A user is in every group that one of their unexpired keys is in. */
export async function groupsOfUser(name: string): Promise<string[]> {
  const contents = keyFiles()
    .map(readKeys)
    .filter((content) => content.includes(GROUPS_OPTION));
  const keys = contents.flatMap((content) => keysOfLogin(content, { since: 0 }, name));
  const ends = await Promise.all(keys.map(endOf));
  return keys.flatMap((key, index) => ((ends[index] ?? 0) >= Date.now() ? groupsOf(key) : []));
}

/** The caller, who may be an admin no longer. Fails if their key would not let them in now. */
export async function currentRights(caller: Caller): Promise<Caller> {
  const lab = ownLab();
  if (lab !== undefined) copyKeysToBoards(lab);
  const login = findLogin();
  if (!login || (!login.key && isNameless(caller.name))) return caller;

  const contents = keyFiles().map(readKeys);
  const listed = contents.flatMap((content) => keysOfLogin(content, login, caller.name));
  const named = listed.filter(({ user = caller.name }) => user === caller.name);
  const ends = await Promise.all(named.map(endOf));
  const now = Date.now();
  const valid = named.filter((_, index) => (ends[index] ?? 0) >= now);
  if (valid.some(({ user, admin }) => admin || user === undefined || !caller.isAdmin)) {
    wasListed = true;
    return caller;
  }

  const hasLapsed = ends.some((end) => end >= login.since && end < now);
  if (!hasLapsed && !(await cameByOurKeys(login, caller.name))) return caller;
  if (valid.length > 0) return { ...caller, isAdmin: false };
  if (named.length > 0) throw new Failure('your key has expired; ask an admin to extend it');
  if (listed.length > 0) {
    throw new Failure('your key has another name now; close this SSH connection, and log in again');
  }
  throw new Failure('your key was removed after this SSH connection logged in; ask an admin');
}
