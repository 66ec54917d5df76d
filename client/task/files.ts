// The phases that make files: some before a board is known, and some for the board that we got.
import { statSync } from 'node:fs';
import { DISK_ROLES, flashTag, ROOT_TAG, type SystemOffer } from '../../shell/protocol.ts';
import { writeBootloaderFiles } from '../build/bootloaders/write.ts';
import { generateFiles } from '../build/generate/generate.ts';
import { checkConfig } from '../build/kconfig/check.ts';
import { type Snapshot, takeSnapshot } from '../build/snapshot.ts';
import { adaptForAnyBoard, adaptPlan } from '../build/system/adapt.ts';
import { withArguments } from '../build/system/arguments.ts';
import { prepareSystem } from '../build/system/prepare.ts';
import { usageError, labFault } from '../runtime/exit-status.ts';
import type { Io } from '../runtime/io.ts';
import type { Scope } from '../runtime/scope.ts';
import { kernelRequest } from '../options/requests/kernel.ts';
import type { LabRequest } from '../options/requests/lab.ts';
import type { Requests } from '../options/requests/all.ts';
import { filesToDeploy, localPath, requireFiles, type FileSet } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import { requireCopyableNames } from '../targets/deploy/copy.ts';
import type { Bootable, ServerSide } from '../targets/target.ts';

/** It has a snapshot's functions once it is pinned. */
export type Build = Partial<Snapshot> & Bootable;

export interface TargetFiles extends Build {
  /** All that the target must be given. */
  readonly sets: readonly FileSet[];
  readonly bootloaderFiles: readonly FileSet[];
}

async function checkKernel(scope: Scope, plan: BootPlan, requests: Requests): Promise<void> {
  const { lab } = requests;
  const askOffer = async (): Promise<SystemOffer | undefined> => {
    if (!lab) return undefined;
    const { describeAnyBoard } = await import('../targets/lab/without-console.ts');
    return (await describeAnyBoard(scope, lab)).system;
  };
  await checkConfig(scope, plan, kernelRequest(requests), askOffer);
}

/** Makes and checks all that needs no board, so that a slow or broken build holds none. */
export async function buildFiles(
  scope: Scope,
  written: readonly BootPlan[],
  requests: Requests,
): Promise<Build> {
  const { ssh, copy, 'gen-only': deploysNothing } = requests.options;
  const [flash] = written.flatMap((plan) => plan.flashes);
  if (flash && !deploysNothing && (ssh === undefined || copy !== undefined))
    throw usageError(`${flash.where}: only a server can flash a board; use --ssh, and no --copy`);
  const root = written.find((plan) => plan.root)?.root;
  if (root && written.length > 1) throw usageError(`${root.where}: a root needs a single script`);
  const { route } = requests;
  const plans: BootPlan[] = [];
  for (const generated of await generateFiles(scope, written, requests.generate, route)) {
    const plan = await prepareSystem(scope, generated, route);
    if (!deploysNothing) await checkKernel(scope, plan, requests);
    plans.push(await (route.target === 'lab' ? adaptForAnyBoard : adaptPlan)(scope, plan, route));
  }
  const { iso: disc } = requests;
  const iso =
    disc && (await (await import('../build/bootloaders/iso.ts')).makeIso(scope, plans, disc));
  if (!deploysNothing && (ssh ?? copy) !== undefined) plans.forEach(requireFiles);
  if (!deploysNothing && copy !== undefined) plans.forEach(requireCopyableNames);
  return { plans, iso };
}

/** Sets the build's files aside, so that a rebuild during a wait cannot change what boots. */
export async function pinFiles(scope: Scope, build: Build, { options }: Requests): Promise<Build> {
  // Other people's programs must not replace the grader's own upload of that name.
  return { ...build, ...(await takeSnapshot(scope, build.plans, options.each ? 'each' : '')) };
}

function withBootloaderFiles(io: Io, build: Build, requests: Requests): TargetFiles {
  const [plan] = build.plans;
  // A bare kernel may lie in /boot, which is no place for a server's menu. A batch's runs may share a folder.
  const folder =
    (plan?.isBareKernel ?? plan?.isBareProgram ?? requests.options.each) && plan?.snapshotDir;
  const bootloaderFiles = writeBootloaderFiles(
    io,
    build.plans,
    requests.bootloader,
    folder || undefined,
  );
  const sets = filesToDeploy(build.plans, bootloaderFiles);
  return { ...build, bootloaderFiles, sets };
}

/** Adds what the target calls for. It may run again, for another board. */
export async function filesForTarget(
  scope: Scope,
  build: Build,
  requests: Requests,
  offer?: SystemOffer,
): Promise<TargetFiles> {
  const { route } = requests;
  const plans: BootPlan[] = [];
  for (const plan of build.plans) {
    plans.push(route.target === 'lab' ? await adaptPlan(scope, plan, route, offer) : plan);
  }
  return withBootloaderFiles(scope.io, { ...build, plans }, requests);
}

/**
 * Has the server serve the root, once `files` are deployed. Resolves to files whose kernel arguments
 * lead to that root, of which only the bootloader's are left to deploy. Undefined without a root.
 */
export async function serveRoot(
  io: Io,
  files: TargetFiles,
  requests: Requests,
  { board, serveRoot: serve }: ServerSide,
): Promise<TargetFiles | undefined> {
  const disks = files.plans[0]?.disks;
  if (!disks) return undefined;
  if (!serve || !board.system?.servesRootBy) {
    const message = `${board.name} cannot serve a root; its admin must set root_server or root_cmd`;
    throw disks.root ? usageError(message) : labFault(message);
  }
  const args = await serve(DISK_ROLES.filter((role) => disks[role]));
  const plans = files.plans.map((plan) => withArguments(plan, '', args));
  const served = withBootloaderFiles(io, { ...files, plans }, requests);
  return { ...served, sets: served.bootloaderFiles };
}

/** Adds what a board must offer for the build's root and images. The server checks that before any wait. */
export function withNeedsOf({ plans }: Build, request: LabRequest): LabRequest {
  const root = plans[0]?.disks?.root;
  const flashes = plans.flatMap((plan) =>
    plan.flashes.map(({ file, name = '' }) => ({
      tag: flashTag(name),
      path: localPath(plan, file),
    })),
  );
  const needs = [...(root ? [{ tag: ROOT_TAG, path: root.path }] : []), ...flashes];
  if (needs.length === 0) return request;
  const paths = [...new Set(needs.map(({ path }) => path))];
  return {
    ...request,
    tags: [...new Set([...request.tags, ...needs.map(({ tag }) => tag)])],
    uploadBytes: paths.reduce((sum, path) => sum + statSync(path).size, 0),
  };
}
