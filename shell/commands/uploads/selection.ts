// Which stored files a user means.
import { formatBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { foldersAbove } from '../../upload/disk/tree.ts';
import { isSameName } from '../../upload/own/files.ts';

export interface Selection {
  /** Undefined for the common files. */
  readonly owner?: string;
  /** Of files or folders. None means all. */
  readonly names: readonly string[];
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

export function describeRemoval(sizes: readonly number[]): string {
  const size = formatBytes(sizes.reduce((sum, one) => sum + one, 0));
  return `Removed ${sizes.length} ${sizes.length === 1 ? 'file' : 'files'}, ${size}.`;
}
