// Fits a program that was named in the place of a script to what will start it.
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Requests } from '../options/requests/all.ts';
import { localPath } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import { entryOf } from './bootloaders/entry.ts';
import { programOf } from './kernel/program.ts';

/** `requests` have the options of the board's server. */
export function adaptProgram(_: Scope, plan: BootPlan, { options }: Requests): Promise<BootPlan> {
  const { kernel, image } = entryOf(plan);
  const program = image && programOf(localPath(plan, kernel.file), image);
  if (program?.kind === 'raw' && !options['load-address'] && options['uboot-cmd'] === undefined) {
    throw usageError(
      `${kernel.where} is a binary file, and no script, kernel or ELF file; if it is a raw program, give --load-address`,
    );
  }
  return Promise.resolve(plan);
}
