// Where a system's code lies on this machine. Noting that reads nothing, so a good run pays nothing.
import { dirname, resolve } from 'node:path';
import type { Step } from '../options/requests/system.ts';
import { localPath, NO_FILE } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';

export interface Origin {
  /** The kernel's image as it was booted. */
  readonly image: string;
  /** The same as the user named it. */
  readonly namedImage: string;
  /** A build of the kernel or of modules may be in one of these, whatever holds the image. */
  readonly folders: readonly string[];
  /** The modules that the system was given. `path` is a module, or a folder with some. */
  readonly given: Given[];
  readonly bootedAt: number;
}

export interface Given {
  readonly path: string;
  /** A file that has changed since then is not what the system has. */
  readonly at: number;
}

/** A command may load a module straight from this machine, as with --root=/. */
export function modulesNamedIn(command: string): string[] {
  return command.split(/[\s;&|()'"]+/).filter((word) => word.endsWith('.ko'));
}

export function pathsIn(step: Step): string[] {
  if (step.kind === 'put') return [step.local];
  return 'command' in step ? modulesNamedIn(step.command ?? '') : [];
}

export function noteGiven(origin: Origin | undefined, paths: readonly string[]): void {
  origin?.given.push(...paths.map((path) => ({ path: resolve(path), at: Date.now() })));
}

/** Call it just before the boot. */
export function originOf(plan: BootPlan | undefined, steps: readonly Step[]): Origin | undefined {
  const kernel = plan?.modules[0];
  if (!plan || !kernel || kernel.file === NO_FILE) return undefined;
  const { buildDir, kernelModules, scriptModules, moduleTree, modules, shares = [] } = plan;
  const namedImage = resolve(buildDir, kernel.writtenAs ?? kernel.file);
  const builds = [kernelModules, scriptModules].flatMap((part) => part?.path ?? []);
  const origin = {
    image: localPath(plan, kernel.file),
    namedImage,
    folders: [dirname(namedImage), buildDir, ...builds],
    given: [],
    bootedAt: Date.now(),
  };
  noteGiven(origin, [
    ...(moduleTree ? [moduleTree.folder] : []),
    ...modules.flatMap(({ overlay }) => (overlay ? resolve(buildDir, overlay.folder) : [])),
    ...shares.map(({ path }) => path),
    ...steps.flatMap(pathsIn),
  ]);
  return origin;
}
