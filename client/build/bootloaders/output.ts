// Writing into the build folder without harming what the user keeps there.
import { lstatSync, mkdirSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { BootPlan } from '../../script/plan.ts';

function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** Refuses a path that is, by any link, a script or a file that a script names. */
export function refuseToOverwriteInput(path: string, plans: readonly BootPlan[]): void {
  const identity = identityOf(path);
  for (const { scriptPath, buildDir, modules, copies, chainload } of plans) {
    const inputs = [...modules, ...copies, ...(chainload ? [chainload] : [])].map((module) => ({
      path: resolve(buildDir, module.writtenAs ?? module.file),
      role: `a file of ${module.where}`,
    }));
    const input = [{ path: resolve(scriptPath), role: 'a script' }, ...inputs].find(
      (input) => input.path === path || (identity && identityOf(input.path) === identity),
    );
    if (input) {
      throw new Failure(`will not overwrite ${path}, which is ${input.role}`, ExitStatus.usage);
    }
  }
}

/** Even a link that stays inside could lead to a hidden file, or to a Makefile. */
function refuseLinks(folder: string, name: string): void {
  let path = realpathSync(folder);
  for (const part of name.split('/')) {
    path = join(path, part);
    if (part === '..' || lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) {
      throw new Failure(
        `will not write ${name} for a server through the link or parent folder ${path}`,
        ExitStatus.usage,
      );
    }
  }
}

export interface OutputFolder {
  readonly folder: string;
  readonly plans: readonly BootPlan[];
  /** A server may have chosen the names and the content. It cannot choose an absolute name. */
  readonly isForServer: boolean;
}

export function writeOutput(output: OutputFolder, name: string, content: string | Buffer): void {
  const path = resolve(output.folder, name);
  refuseToOverwriteInput(path, output.plans);
  try {
    if (output.isForServer && !isAbsolute(name)) {
      refuseLinks(output.folder, name);
      // The old file may be executable, or a hard link to another.
      rmSync(path, { force: true });
    }
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot write ${path}: ${causeOf(error)}`, ExitStatus.localFault);
  }
}
