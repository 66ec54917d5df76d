// Deploys to a folder here or on another host.
import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { writeBootloaderFiles } from '../../build/bootloaders/write.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { CopyRequest } from '../../options/requests/copy.ts';
import { filesToDeploy, namedFiles, type FileSet } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import { copyDestination } from './destination.ts';
import { sendFiles } from './rsync.ts';

function prepareDestination(copy: string, plan: BootPlan): string {
  const { host, path } = copyDestination(copy, plan);
  if (host !== undefined) return `${host}:${path}`;
  const folder = resolve(plan.buildDir, path);
  mkdirSync(folder, { recursive: true });
  return `${folder}/`;
}

/** rsync keeps each file's name below the destination, and `..` would lead out of it. */
export function requireCopyableNames(plan: BootPlan): void {
  const outside = namedFiles(plan).find(({ file }) => file.split('/').includes('..'));
  if (!outside) return;
  throw usageError(
    `${outside.where}: cannot copy ${outside.file}, whose name holds '..'; link it into the build folder`,
  );
}

export async function copyFiles(
  scope: Scope,
  plans: readonly BootPlan[],
  bootloaderFiles: readonly FileSet[],
  { destination: copy, rsyncFlags, bootloaders }: CopyRequest,
): Promise<void> {
  // With a folder for each script, each gets a bootloader file with its own entry alone.
  const isSplit = copy.includes('$NAME') && plans.length > 1;
  for (const group of isSplit ? plans.map((plan) => [plan]) : [plans]) {
    if (!group[0]) continue;
    const own = isSplit ? writeBootloaderFiles(scope.io, group, bootloaders) : bootloaderFiles;
    const destination = prepareDestination(copy, group[0]);
    await sendFiles(
      scope,
      filesToDeploy(group, own),
      { destination, name: destination },
      rsyncFlags,
    );
  }
}
