// Which file lies where on the disc.
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import { NO_FILE } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { placeInTree } from '../place.ts';
import { type Entry, entryOf } from './entry.ts';

export interface IsoTree {
  /** With the names that the files have on the disc. */
  readonly entries: readonly Entry[];
  /** From a name on the disc to the file here. */
  readonly sources: ReadonlyMap<string, string>;
}

function sourceOf({ file, where }: Module, { buildDir }: BootPlan): string {
  try {
    const path = realpathSync(resolve(buildDir, file));
    accessSync(path, constants.R_OK);
    if (statSync(path).isFile()) return path;
    throw new Error('it is not a file');
  } catch (error) {
    const message = `${where}: cannot read ${file} in ${buildDir}: ${causeOf(error)}`;
    throw new Failure(message, ExitStatus.usage);
  }
}

/** ISOLINUX stops at an empty file, so a disc that `isBooted` at once must hold none. */
export function isoTree(io: Io, plans: readonly BootPlan[], isBooted: boolean): IsoTree {
  const sources = new Map<string, string>();
  const place = (module: Module, plan: BootPlan): Module => ({
    ...module,
    file: placeInTree(sources, module.file, sourceOf(module, plan)),
  });
  const entries = plans.flatMap((plan) => {
    const [kernel, ...modules] = plan.modules.map((module) => place(module, plan));
    for (const copy of plan.copies) if (copy.file !== NO_FILE) place(copy, plan);
    const empty = plan.modules.find((module) => statSync(sourceOf(module, plan)).size === 0);
    if (empty) {
      const message = `${empty.where}: Syslinux cannot load ${empty.file}, which is empty`;
      if (isBooted) throw new Failure(message, ExitStatus.usage);
      io.warn(message);
    }
    return kernel ? [{ ...entryOf(plan), kernel, modules }] : [];
  });
  return { entries, sources };
}
