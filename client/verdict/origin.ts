// Where a system's code lies on this machine. Noting that reads nothing, so a good run pays nothing.
import { dirname, resolve } from 'node:path';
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

export function originOf(plan: BootPlan | undefined, bootedAt: number): Origin | undefined {
  const kernel = plan?.modules[0];
  if (!plan || !kernel || kernel.file === NO_FILE) return undefined;
  const { buildDir, kernelModules, moduleTree, modules } = plan;
  const namedImage = resolve(buildDir, kernel.writtenAs ?? kernel.file);
  const overlays = modules.flatMap(({ overlay }) =>
    overlay ? resolve(buildDir, overlay.folder) : [],
  );
  return {
    image: localPath(plan, kernel.file),
    namedImage,
    folders: [dirname(namedImage), buildDir, ...(kernelModules ? [kernelModules.path] : [])],
    given: [...(moduleTree ? [moduleTree.folder] : []), ...overlays].map((path) => ({
      path,
      at: bootedAt,
    })),
    bootedAt,
  };
}
