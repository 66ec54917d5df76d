import { posix } from 'node:path';
import { usageError } from '../runtime/exit-status.ts';
import { derivedName } from './derived-name.ts';
import type { Module } from './plan.ts';

/** Reads the `DIR [DEST]` of an overlay line. The module is the archive that will be made. */
export function parseOverlayLine(text: string, where: string): Module {
  const [folder = '', written = '/', extra] = text.split(/[ \t]+/);
  if (folder === '') throw usageError(`${where}: a folder is missing after overlay`);
  if (extra !== undefined || text.includes('<')) {
    throw usageError(`${where}: write overlay DIR [DEST]; neither name can hold a space or <`);
  }
  const destination = posix.resolve('/', written);
  const file = derivedName([folder, destination], 'cpio');
  return { file, args: '', where, overlay: { folder, destination } };
}
