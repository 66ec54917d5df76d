// The phases that make files: some before a board is known, and some for the board that we got.
import { writeBootloaderFiles } from '../files/bootloaders/write.ts';
import { generateFiles } from '../files/generate/generate.ts';
import { type Snapshot, takeSnapshot } from '../files/snapshot.ts';
import { usageError } from '../ground/exit-status.ts';
import type { Io } from '../ground/io.ts';
import type { Scope } from '../ground/scope.ts';
import { bootloaderRequest, isoRequest } from '../options/requests/bootloaders.ts';
import { generateRequest } from '../options/requests/generate.ts';
import type { Settings } from '../options/settings.ts';
import { filesToDeploy, requireFiles, type FileSet } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import { requireCopyableNames } from '../target/deploy/copy.ts';
import type { Bootable } from '../target/target.ts';

/** It has a snapshot's functions once it is pinned. */
export type Build = Partial<Snapshot> & Bootable;

export interface TargetFiles extends Build {
  /** All that the target must be given. */
  readonly sets: readonly FileSet[];
  readonly bootloaderFiles: readonly FileSet[];
}

/** Makes and checks all that needs no board, so that a slow or broken build holds none. */
export async function buildFiles(
  scope: Scope,
  written: readonly BootPlan[],
  settings: Settings,
): Promise<Build> {
  const { ssh, copy, 'gen-only': deploysNothing } = settings.options;
  const [flash] = written.flatMap((plan) => plan.flashes);
  if (flash) throw usageError(`${flash.where}: no target can flash a board yet`);
  const plans = await generateFiles(scope, written, generateRequest(settings));
  const disc = isoRequest(settings);
  const iso =
    disc && (await (await import('../files/bootloaders/iso.ts')).makeIso(scope, plans, disc));
  if (!deploysNothing && (ssh ?? copy) !== undefined) plans.forEach(requireFiles);
  if (!deploysNothing && copy !== undefined) plans.forEach(requireCopyableNames);
  return { plans, iso };
}

/** Sets the build's files aside, so that a rebuild during a wait cannot change what boots. */
export async function pinFiles(scope: Scope, build: Build): Promise<Build> {
  return { ...build, ...(await takeSnapshot(scope, build.plans)) };
}

/** Adds what the target's own options call for. It may run again, for another board. */
export function filesForTarget(io: Io, build: Build, settings: Settings): TargetFiles {
  const bootloaderFiles = writeBootloaderFiles(io, build.plans, bootloaderRequest(settings));
  const sets = filesToDeploy(build.plans, bootloaderFiles);
  return { ...build, bootloaderFiles, sets };
}
