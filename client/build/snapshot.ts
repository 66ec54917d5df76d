// A private copy of the plans' files, so that a rebuild cannot change a run that is under way.
// Copying a huge file would slow every boot. So unless the file system can clone it, it is only
// linked and watched, until the run has time to spare.
import { constants, promises as fs, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { diskFile } from '../../shell/protocol.ts';
import { Failure } from '../../text/failure.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { makeScratchFolder } from '../runtime/scratch.ts';
import { NO_FILE } from '../script/files.ts';
import type { BootPlan, Module } from '../script/plan.ts';
import { placeInTree } from './place.ts';

const MAX_COPIED_AT_ONCE_BYTES = 64 << 20;

export interface Snapshot {
  readonly plans: readonly BootPlan[];
  /** Copies what was only linked. It never fails, so it may be left to go on in the background. */
  readonly beforeLongWait: () => Promise<void>;
  /** Fails if a file that is only linked has changed. */
  readonly requireUnchanged: () => void;
}

interface Pinned {
  readonly source: string;
  readonly path: string;
  readonly stamp: string;
}

function stampOf(path: string): string {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return [stats?.ino, stats?.size, stats?.mtimeNs].join();
}

function requireSame({ source, stamp }: Pinned): void {
  if (stampOf(source) === stamp) return;
  const message = `${source} changed during the run; start again when the build has finished`;
  throw new Failure(message, ExitStatus.localFault);
}

/** Replaces the link. Resolves to false if the copy cannot be had, as on a full disk. */
async function copyIn(file: Pinned, draft: string, flags: number): Promise<boolean> {
  try {
    await fs.copyFile(file.source, draft, flags);
    requireSame(file);
    await fs.rename(draft, file.path);
    return true;
  } catch {
    await fs.rm(draft, { force: true });
    return false;
  }
}

function uploadName(plan: BootPlan, { file, overlay }: Module, programFolder: string): string {
  // An overlay's archive may lie in a scratch folder, whose name changes with each run.
  if (overlay) return basename(file);
  // A bootloader would expand it, as a script's author may mean it to.
  const plain = plan.isBareKernel || plan.isBareProgram ? file.replaceAll('$', '_') : file;
  return plan.isBareProgram ? join(programFolder, plain) : plain;
}

/** A name that leaves the build folder, or that another file has, gets one that can be uploaded. */
function renamed(
  plan: BootPlan,
  snapshotDir: string,
  sources: Map<string, string>,
  programFolder: string,
): BootPlan {
  const place = <Named extends Module>(module: Named): Named => {
    const { file } = module;
    if (file === NO_FILE) return module;
    const wanted = uploadName(plan, module, programFolder);
    const name = placeInTree(sources, wanted, resolve(plan.buildDir, file));
    const isKept = name === file.replace(/^\.?\/+/, '');
    return isKept ? module : { ...module, file: name, writtenAs: file };
  };
  if (plan.disks?.root) sources.set(diskFile('root'), plan.disks.root.path);
  const modules = plan.modules.map(place);
  const copies = plan.copies.map(place);
  return {
    ...plan,
    snapshotDir,
    modules,
    copies,
    flashes: plan.flashes.map(place),
    chainload: plan.chainload && place(plan.chainload),
  };
}

/** A program that no script names is uploaded into `programFolder`. */
export async function takeSnapshot(
  scope: Scope,
  given: readonly BootPlan[],
  programFolder: string = '',
): Promise<Snapshot> {
  const scratch = makeScratchFolder(scope);
  const folder = join(scratch, 'files');
  const draft = join(scratch, 'draft');
  const sources = new Map<string, string>();
  const plans = given.map((plan) => renamed(plan, folder, sources, programFolder));
  const files = [...sources].map(([name, source]) => ({
    source,
    path: join(folder, name),
    stamp: stampOf(source),
  }));

  const linked = new Set<Pinned>();
  let allowance = MAX_COPIED_AT_ONCE_BYTES;
  for (const file of files) {
    await fs.mkdir(dirname(file.path), { recursive: true });
    const { size } = await fs.stat(file.source);
    const isCheap = size <= allowance;
    if (isCheap) allowance -= size;
    const flags = isCheap ? constants.COPYFILE_FICLONE : constants.COPYFILE_FICLONE_FORCE;
    if (await copyIn(file, draft, flags)) continue;
    await fs.symlink(file.source, file.path);
    linked.add(file);
  }

  // A build that is still running may have replaced some files and not others.
  files.forEach(requireSame);

  const copyLinked = async (): Promise<void> => {
    for (const file of linked) if (await copyIn(file, draft, 0)) linked.delete(file);
  };
  let copying: Promise<void> | undefined;
  return {
    plans,
    beforeLongWait: () => (copying ??= copyLinked()),
    requireUnchanged: () => linked.forEach(requireSame),
  };
}
