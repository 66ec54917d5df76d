// Which configuration files apply, in the order in which they are read.
import { readdirSync, realpathSync, type Stats, statSync, lstatSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { causeOf, errorCode } from '../../../text/failure.ts';
import type { Io } from '../../runtime/io.ts';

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

function systemFiles(io: Io): string[] {
  const folder = process.env.NOVABOOT_CONFIG_DIR || '/etc/novaboot.d';
  try {
    const names = readdirSync(folder).filter((name) => /^[\w-]+$|^[^.].*\.ini$/i.test(name));
    return names.sort().map((name) => resolve(folder, name));
  } catch (error) {
    const isMeantEmpty = errorCode(error) === 'ENOENT' || isSamePlace(folder, '/dev/null');
    if (!isMeantEmpty) io.warn(`cannot read ${folder}: ${causeOf(error)}`);
    return [];
  }
}

function userFiles(): string[] {
  const folder = process.env.XDG_CONFIG_HOME || attempt(() => join(homedir(), '.config'));
  return folder ? [resolve(folder, 'novaboot'), resolve(folder, 'novaboot.ini')] : [];
}

/** Anyone can leave a file in /tmp, and both kinds of file can run commands. */
function isTrusted(io: Io, path: string): boolean {
  const isForeign = ({ uid }: Stats): boolean =>
    ![0, process.getuid?.(), process.getuid?.() === 0 && Number(process.env.SUDO_UID)].includes(
      uid,
    );
  if (![lstatSync(path), statSync(path)].some(isForeign)) return true;
  io.warn(`skipping ${path}, which belongs to another user; to trust it, name it with --config`);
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

/** Without a script, the search starts from the current folder. */
export function findConfigurationFiles(io: Io, script: string | undefined): string[] {
  return [
    ...[...systemFiles(io), ...userFiles()].filter(isFile),
    ...projectFiles(logicalPath(folderOf(script)))
      .filter(isFile)
      .filter((path) => isTrusted(io, path)),
  ];
}
