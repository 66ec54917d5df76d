// Makes an ext4 image of a folder or a tar archive, without root's rights.
import { statSync } from 'node:fs';
import { ownScript } from '../../../process/installation.ts';
import type { Scope } from '../../runtime/scope.ts';
import { requireTool } from '../../runtime/tools.ts';
import { convert } from './convert.ts';

/** Of any image that we make. Cloud images declare up to 100 GB. */
export const MAX_IMAGE_BYTES = 128 * 2 ** 30;

export interface Ext4Order {
  /** A folder, or an uncompressed tar archive. */
  readonly source: string;
  readonly image: string;
  /** An empty folder. */
  readonly work: string;
  /** Free room, beyond a quarter of the content's size. */
  readonly spareMegabytes: number;
  readonly problem: string;
}

/**
 * Under fakeroot, an archive's owners and devices need no rights, and a user's files belong to
 * root. A folder that is root's already has the owners that it is meant to have.
 */
export function makeExt4(scope: Scope, order: Ext4Order): Promise<void> {
  const { source, image, work, spareMegabytes, problem } = order;
  const stats = statSync(source);
  const command = [
    ...(stats.isDirectory() && stats.uid === 0 ? [] : ['fakeroot']),
    ...ownScript('make-ext4'),
    ...[requireTool('mke2fs'), source, image, work, String(spareMegabytes)],
    String(MAX_IMAGE_BYTES / 2 ** 30),
  ];
  return convert(scope, command, { problem });
}
