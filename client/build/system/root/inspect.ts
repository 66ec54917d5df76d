// Looks inside a root's image, so that one that cannot boot takes no board.
import { statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../../../../text/bytes.ts';
import { excerpt } from '../../../../text/printable.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { makeScratchFolder } from '../../../runtime/scratch.ts';
import { captureTool, findTool } from '../../../runtime/tools.ts';
import type { SystemPart } from '../../../script/plan.ts';
import type { Architecture } from '../../kernel/image.ts';
import { architectureOfElf, canRun } from '../architecture.ts';
import { endOfExt, formatOf, type Volume, volumesOf } from './formats.ts';

/** debugfs does not follow a link at the end of a path, so several programs are tried. */
const PROGRAMS = ['/sbin/init', '/bin/sh', '/bin/busybox', '/bin/dash', '/bin/bash', '/bin/env'];

/** What the kernel, or our starter, will ask of a root. */
export interface RootDemands {
  readonly architecture?: Architecture;
  /** False if the user's own initrd or `init=` may know of another layout. */
  readonly hasUsualLayout: boolean;
}

/** A field is undefined if we have no way to tell. */
interface VolumeContents {
  readonly architecture?: string;
  readonly topNames?: readonly string[];
}

async function lookInto(scope: Scope, image: string, { offset }: Volume): Promise<VolumeContents> {
  if (formatOf(image, offset) !== 'ext' || !findTool('debugfs')) return {};
  const cwd = makeScratchFolder(scope);
  // debugfs takes all that follows a ? in the image's name for options.
  symlinkSync(image, join(cwd, 'image'));
  const requests = PROGRAMS.map((program, index) => `dump ${program} ${index}\n`);
  writeFileSync(join(cwd, 'requests'), `${requests.join('')}ls -p /\n`);
  const command = ['debugfs', '-c', '-f', 'requests', `image?offset=${offset}`];
  const stdio = ['ignore', 'pipe', 'ignore'] as const;
  const listing = String(await captureTool(scope, command, { cwd, stdio }).catch(() => ''));
  // Each line is /INODE/MODE/UID/GID/NAME/SIZE/.
  const names = [...listing.matchAll(/^(?:\/\d+){4}\/([^/]+)\//gm)].map(([, name = '']) => name);
  return {
    architecture: PROGRAMS.map((_, index) => architectureOfElf(join(cwd, String(index)))).find(
      Boolean,
    ),
    topNames:
      names.length > 0 ? names.filter((name) => !/^(\.\.?|lost\+found)$/.test(name)) : undefined,
  };
}

/** Resolves to the partition with the system, if that can be told. `image` is made of `root`. */
export async function inspectRoot(
  scope: Scope,
  image: string,
  { path, where }: SystemPart,
  { architecture: kernel, hasUsualLayout }: RootDemands,
): Promise<number | undefined> {
  const volumes = volumesOf(image);
  const { size } = statSync(image);
  for (const volume of volumes) {
    const end = formatOf(image, volume.offset) === 'ext' ? endOfExt(image, volume.offset) : 0;
    if (end > size) {
      const sizes = `it has ${formatBytes(size)} of ${formatBytes(end)}`;
      throw usageError(`${where}: ${path} is cut short: ${sizes}; copy or build it again`);
    }
    const { architecture, topNames } = await lookInto(scope, image, volume);
    const lacksSystem = topNames?.every((name) => !/^(s?bin|usr)$/.test(name));
    if (lacksSystem && hasUsualLayout && volumes.length === 1) {
      const found = excerpt(topNames?.join(', ') || 'nothing');
      throw usageError(`${where}: ${path} has no bin, sbin or usr at its top; it holds ${found}`);
    }
    if (!architecture) continue;
    if (!kernel || canRun(kernel, architecture)) return volume.partition;
    throw usageError(`${where}: ${path} is for ${architecture}, and the kernel for ${kernel}`);
  }
  return volumes.length === 1 ? volumes[0]?.partition : undefined;
}
