// --copy: deploy to a folder here or on another host.
import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { writeBootloaderFiles } from '../bootloaders/write.ts';
import type { Settings } from '../options/settings.ts';
import type { BootPlan } from '../script/plan.ts';
import type { FileSet } from '../targets/target.ts';
import { copyDestination } from './destination.ts';
import { filesToDeploy } from './files.ts';
import { sendFiles } from './rsync.ts';

function prepareDestination(copy: string, plan: BootPlan): string {
  const { host, path } = copyDestination(copy, plan);
  if (host !== undefined) return `${host}:${path}`;
  const folder = resolve(plan.buildDir, path);
  mkdirSync(folder, { recursive: true });
  return `${folder}/`;
}

export async function copyFiles(
  copy: string,
  plans: readonly BootPlan[],
  bootloaderFiles: readonly FileSet[],
  settings: Settings,
): Promise<void> {
  // With a folder for each script, each gets a bootloader file with its own entry alone.
  const isSplit = copy.includes('$NAME') && plans.length > 1;
  for (const group of isSplit ? plans.map((plan) => [plan]) : [plans]) {
    if (!group[0]) continue;
    const own = isSplit ? await writeBootloaderFiles(group, settings) : bootloaderFiles;
    const destination = prepareDestination(copy, group[0]);
    await sendFiles(
      filesToDeploy(group, own),
      { destination, name: destination },
      settings.options,
    );
  }
}
