import { resolve } from 'node:path';
import type { Io } from '../../runtime/io.ts';
import type { BootloaderFileKind, BootloaderRequest } from '../../options/requests/bootloaders.ts';
import type { FileSet } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import { writeOutput } from './output.ts';
import { WRITERS } from './table.ts';

/** Returns what to deploy beside the modules. */
export function writeBootloaderFiles(
  io: Io,
  plans: readonly BootPlan[],
  request: BootloaderRequest,
  folder: string = plans[0]?.buildDir ?? '',
): FileSet[] {
  const files = Object.entries(WRITERS).flatMap(([bootloader, write]) => {
    const name = request.files[bootloader as BootloaderFileKind];
    return name ? write({ io, name, plans, request }) : [];
  });
  for (const { name, content, isStock } of files) {
    writeOutput({ folder, plans, isForServer: request.isForServer }, name, content);
    if (!isStock) io.say(`Created ${resolve(folder, name)}`);
  }
  return files.length > 0 ? [{ folder, files: files.map(({ name }) => name) }] : [];
}
