// Which configuration files apply, in the order in which they are read.
import {
  constants,
  lstatSync,
  readdirSync,
  readFileSync,
  realpathSync,
  type Stats,
  statSync,
} from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { causeOf, errorCode } from '../../../text/failure.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import { beginningOf } from '../../runtime/text-file.ts';

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function isFile(path: string): boolean {
  return attempt(() => statSync(path).isFile()) ?? false;
}

function isSamePlace(one: string, other: string): boolean {
  const [real, otherReal] = [one, other].map((path) => attempt(() => realpathSync.native(path)));
  return real !== undefined && real === otherReal;
}

/** The absolute path by which the user came to a folder, symlinks and all. */
function logicalPath(folder: string): string {
  const pwd = process.env.PWD ?? '';
  const path = resolve(isAbsolute(pwd) && isSamePlace(pwd, '.') ? pwd : '.', folder);
  // A `..` leads out of a symlink's target, not back to where the link is.
  return isSamePlace(path, folder) ? path : (attempt(() => realpathSync.native(folder)) ?? path);
}

function systemFiles(): string[] {
  const folder = process.env.NOVABOOT_CONFIG_DIR || '/etc/novaboot.d';
  try {
    const names = readdirSync(folder).filter((name) => /^[\w-]+$|^[^.].*\.ini$/i.test(name));
    return names.sort().map((name) => resolve(folder, name));
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || isSamePlace(folder, '/dev/null')) return [];
    const cure = 'to do without it, set NOVABOOT_CONFIG_DIR=/dev/null';
    throw usageError(`cannot read the configuration in ${folder}: ${causeOf(error)}; ${cure}`);
  }
}

function userFiles(): string[] {
  const folder = process.env.XDG_CONFIG_HOME || attempt(() => join(homedir(), '.config'));
  return folder ? [resolve(folder, 'novaboot'), resolve(folder, 'novaboot.ini')] : [];
}

/** With a group of their own for each user, a umask of 002 is usual and harmless. */
function isOwnGroup(gid: number): boolean {
  const name = attempt(() => userInfo().username);
  const groups = attempt(() => readFileSync('/etc/group', 'utf8')) ?? '';
  const line = groups.split('\n').find((row) => row.split(':')[2] === String(gid));
  // A directory service's groups are not in that file.
  if (line === undefined) return gid === process.getuid?.();
  const [group, , , members = ''] = line.split(':');
  return (
    gid === 0 || ([name, process.env.SUDO_USER].includes(group) && [group, ''].includes(members))
  );
}

function isOpenToOthers({ mode, gid }: Stats): boolean {
  return (mode & constants.S_IWOTH) !== 0 || ((mode & constants.S_IWGRP) !== 0 && !isOwnGroup(gid));
}

function isForeign({ uid }: Stats): boolean {
  const ours = process.getuid?.();
  return uid !== 0 && uid !== ours && !(ours === 0 && uid === Number(process.env.SUDO_UID));
}

/** Anyone can leave a file in /tmp, and both kinds of file can run commands. */
function isTrusted(io: Io, path: string): boolean {
  if (![lstatSync(path), statSync(path)].some(isForeign)) return true;
  io.warn(`skipping ${path}, which belongs to another user; to trust it, name it with --config`);
  return false;
}

function isClosedToWriters(io: Io, path: string): boolean {
  if (!isOpenToOthers(statSync(path))) return true;
  io.warn(
    `skipping ${path}, which other users can change; chmod go-w it, or name it with --config`,
  );
  return false;
}

function projectFiles(folder: string): string[] {
  const above = folder === '/' ? [] : projectFiles(dirname(folder));
  return [...above, join(folder, '.novaboot'), join(folder, '.novaboot.ini')];
}

/** A script that is a device or a pipe, such as /dev/null or bash's `<(...)`, counts as stdin. */
export function folderOf(script: string | undefined): string {
  if (script === undefined || /^\/(dev\/(stdin$|fd\/)|proc\/self\/fd\/)/.test(script)) return '.';
  return attempt(() => statSync(script).isFile()) === false ? '.' : dirname(script);
}

/** Without a script, the search starts from the current folder. Whoever sent an image gets no say. */
export function findConfigurationFiles(io: Io, first: string | undefined): string[] {
  const isImage = first !== undefined && isFile(first) && beginningOf(first).includes('\0');
  const files = [
    ...[...systemFiles(), ...userFiles()].filter(isFile),
    ...projectFiles(logicalPath(folderOf(isImage ? undefined : first)))
      .filter(isFile)
      .filter((path) => isTrusted(io, path)),
  ];
  return files.filter((path) => isClosedToWriters(io, path));
}
