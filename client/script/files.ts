// The files that a plan names.
import { accessSync, constants, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DISK_ROLES, diskFile } from '../../shell/protocol.ts';
import { causeOf } from '../../text/failure.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { BootPlan, Module } from './plan.ts';

/** Files that share a folder. They are deployed under the names given here. */
export interface FileSet {
  readonly folder: string;
  readonly files: readonly string[];
  /** Of a set that is one disk. A server that has this version is not sent it again. */
  readonly version?: string;
}

/** Stands for "nothing to load", as when a board boots a kernel that it already has. */
export const NO_FILE = '/dev/null';

export function namedFiles({ modules, copies, chainload, flashes }: BootPlan): Module[] {
  const all = [...modules, ...copies, ...(chainload ? [chainload] : []), ...flashes];
  return all.filter(({ file, isOnServer }) => file !== NO_FILE && !isOnServer);
}

/** Such a board boots what it has been given by itself, and its bootloader is left alone. */
export function onlyFlashes(plans: readonly BootPlan[]): boolean {
  const hasMore = plans.some(({ modules, uboot }) => modules.length + uboot.length > 0);
  return !hasMore && plans.some(({ flashes }) => flashes.length > 0);
}

/** Where to read a file that the plan names. */
export function localPath({ buildDir, snapshotDir }: BootPlan, file: string): string {
  return snapshotDir && file !== NO_FILE ? join(snapshotDir, file) : resolve(buildDir, file);
}

/** Fails, naming the script's line, unless each file that the plan names can be sent. */
export function requireFiles(plan: BootPlan): void {
  for (const { file, where } of namedFiles(plan)) {
    const path = localPath(plan, file);
    try {
      accessSync(path, constants.R_OK);
      if (!statSync(path).isFile()) throw new Error('not a plain file');
    } catch (error) {
      throw usageError(`${where}: cannot read ${file} in ${plan.buildDir}: ${causeOf(error)}`);
    }
  }
  const empty = plan.flashes.find(({ file }) => statSync(localPath(plan, file)).size === 0);
  if (empty) throw usageError(`${empty.where}: cannot flash ${empty.file}, which is empty`);
}

function diskSets({ snapshotDir: folder, disks }: BootPlan): FileSet[] {
  return DISK_ROLES.flatMap((role) => {
    const version = disks?.[role]?.version;
    return folder && version ? { folder, files: [diskFile(role)], version } : [];
  });
}

/** As few sets as there are folders, since each costs a run of rsync. */
export function filesToDeploy(
  plans: readonly BootPlan[],
  bootloaderFiles: readonly FileSet[],
): FileSet[] {
  const scripts = plans.map((plan) => ({
    folder: plan.snapshotDir ?? plan.buildDir,
    files: namedFiles(plan).map(({ file }) => (plan.snapshotDir ? file.replace(/^\/+/, '') : file)),
  }));
  const byFolder = new Map<string, string[]>();
  for (const { folder, files } of [...scripts, ...bootloaderFiles]) {
    if (files.length > 0) byFolder.set(folder, [...(byFolder.get(folder) ?? []), ...files]);
  }
  const sets = [...byFolder].map(([folder, files]) => ({ folder, files: [...new Set(files)] }));
  return [...sets, ...plans.flatMap(diskSets)];
}
