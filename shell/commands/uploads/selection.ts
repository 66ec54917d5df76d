// Which stored files a user means.
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { foldersAbove } from '../../upload/disk/tree.ts';

export interface Selection {
  /** Undefined for the common files. */
  readonly owner?: string;
  /** Of files or folders. None means all. */
  readonly names: readonly string[];
}

/** A command is split at spaces, so `?` stands for any one character. */
function isSameName(typed: string, name: string): boolean {
  const [wanted, characters] = [Array.from(typed), Array.from(name)];
  return (
    wanted.length === characters.length &&
    wanted.every((character, index) => character === '?' || character === characters[index])
  );
}

/** Whether `typed` names the file at `path`, or a folder above it. */
export function isNamedBy(typed: string, path: string): boolean {
  const plain = typed.replace(/^(\.?\/)+/, '').replace(/\/$/, '');
  return [...foldersAbove(path), path].some((name) => isSameName(plain, name));
}

export function isSelected({ names }: Selection, path: string): boolean {
  return names.length === 0 || names.some((name) => isNamedBy(name, path));
}

/** Fails unless each name is that of one of the owner's `paths`. */
export function requireNames({ owner, names }: Selection, paths: readonly string[]): void {
  const unknown = names.find((name) => !paths.some((path) => isNamedBy(name, path)));
  if (unknown === undefined) return;
  const lack = owner === undefined ? 'there is no common file' : `${owner} has no file`;
  throw new Failure(`${lack} named ${excerpt(unknown)}, so nothing was removed; see list-files`);
}
