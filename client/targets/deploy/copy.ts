// Deploys to a folder here or on another host.
import { mkdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isGenerated, writeBootloaderFiles } from '../../build/bootloaders/write.ts';
import { guardOf, identityOf, inputsOf } from '../../build/outputs.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { markAsOurs, refuseUsersFile } from '../../runtime/own-files.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { CopyRequest } from '../../options/requests/copy.ts';
import { filesToDeploy, namedFiles, type FileSet } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import { copyDestination } from './destination.ts';
import { sendFiles } from './rsync.ts';

/** Leaves out each file that is in `folder` already, and refuses to replace the user's. */
function missingIn(
  folder: string,
  plans: readonly BootPlan[],
  sets: readonly FileSet[],
  menus: readonly string[],
): FileSet[] {
  const guard = guardOf(inputsOf(plans));
  const isMissing = (source: string, file: string): boolean => {
    const copy = join(folder, file);
    if (identityOf(copy) === identityOf(source)) return false;
    guard(copy, '--copy');
    if (menus.includes(file)) {
      refuseUsersFile(copy, '--copy', () => isGenerated(copy, readFileSync(source), plans));
    }
    return true;
  };
  return sets
    .map((set) => ({
      ...set,
      files: set.files.filter((file) => isMissing(resolve(set.folder, file), file)),
    }))
    .filter(({ files }) => files.length > 0);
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
  const isSplit = bootloaders.hasFolderEach && plans.length > 1;
  const menus = Object.values(bootloaders.files).filter((name) => name !== undefined);
  for (const group of isSplit ? plans.map((plan) => [plan]) : [plans]) {
    if (!group[0]) continue;
    const own = isSplit ? writeBootloaderFiles(scope.io, group, bootloaders) : bootloaderFiles;
    const sets = filesToDeploy(group, own);
    const send = (destination: string, what: readonly FileSet[]): Promise<void> =>
      sendFiles(scope, what, { destination, name: destination }, rsyncFlags);
    const { host, path } = copyDestination(copy, group[0]);
    if (host !== undefined) {
      await send(`${host}:${path}`, sets);
      continue;
    }
    const folder = resolve(group[0].buildDir, path);
    mkdirSync(folder, { recursive: true });
    await send(`${folder}/`, missingIn(folder, plans, sets, menus));
    for (const name of menus) markAsOurs(join(folder, name));
  }
}
