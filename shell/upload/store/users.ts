// Each user's folder in the area: their private files, and when they were last here.
import { closeSync, existsSync, openSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { replaceFile } from '../../../files/replace-file.ts';
import type { Caller } from '../../account/caller.ts';
import { DISK_ROLES, diskFile } from '../../protocol.ts';
import { namesIn, statsAt, type TreeEntry } from '../disk/tree.ts';
import { areaPath, makeAreaFolder } from './area.ts';

const USERS = 'users';
/** It stays when its user comes with a non-admin key, as one person may have both kinds. */
const ADMIN_MARK = 'admin';
const VISIT_MARK = 'visit';
const IMAGES = 'images.json';
const SENT = 'sent.json';

function folderNameOf(user: string): string {
  return user.replace(/^\.|[%/]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
}

export function userPath(user: string, ...parts: string[]): string {
  return areaPath(USERS, folderNameOf(user), ...parts);
}

export function privateFolder(user: string): string {
  return userPath(user, 'files');
}

export function listUsers(): string[] {
  return namesIn(areaPath(USERS)).map((name) =>
    name.replace(/%(2[5ef])/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
  );
}

export function makeUserFolder(user: string): string {
  return makeAreaFolder(USERS, folderNameOf(user));
}

function touch(path: string): void {
  const now = new Date();
  closeSync(openSync(path, 'a', 0o600));
  utimesSync(path, now, now);
}

export function noteVisit({ name, isAdmin }: Caller): void {
  makeUserFolder(name);
  if (isAdmin) touch(userPath(name, ADMIN_MARK));
  touch(userPath(name, VISIT_MARK));
}

/** In milliseconds since 1970. */
export function lastVisitOf(user: string): number {
  return statsAt(userPath(user), VISIT_MARK)?.mtimeMs ?? 0;
}

export function isKnownAdmin(user: string): boolean {
  return existsSync(userPath(user, ADMIN_MARK));
}

export function isDisk(path: string): boolean {
  return DISK_ROLES.some((role) => diskFile(role) === path);
}

function readPaths(user: string, list: string): string[] {
  try {
    return Array.from(JSON.parse(readFileSync(userPath(user, list), 'utf8')) as string[]);
  } catch {
    return [];
  }
}

/** The user's files that no bootloader loads, and TFTP never shows: disks, and images to flash. */
export function unservedOf(user: string): Set<string> {
  return new Set([...DISK_ROLES.map(diskFile), ...readPaths(user, IMAGES)]);
}

/** A name that is uploaded again is an image only if it is given as one again. */
export async function noteImages(
  user: string,
  images: readonly string[],
  uploaded: ReadonlySet<string> = new Set(),
): Promise<void> {
  const earlier = readPaths(user, IMAGES);
  const staying = earlier.filter((path) => !uploaded.has(path));
  if (images.length === 0 && staying.length === earlier.length) return;
  makeUserFolder(user);
  const all = JSON.stringify([...new Set([...staying, ...images])]);
  await replaceFile(userPath(user, IMAGES), all, { mode: 0o600 });
}

/**
 * The private files and folders that were sent without a turn. A lab lends them to each turn, and
 * its others are spare copies. A board with shared uploads has yet to share them.
 */
export function sentBy(user: string): Set<string> {
  return new Set(readPaths(user, SENT));
}

export async function noteSent(user: string, entries: readonly TreeEntry[]): Promise<void> {
  const all = [...new Set(entries.map(({ path }) => path))];
  if (all.length === 0) return rmSync(userPath(user, SENT), { force: true });
  await replaceFile(userPath(user, SENT), JSON.stringify(all), { mode: 0o600, draftName: 'draft' });
}
