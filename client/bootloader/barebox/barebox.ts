// barebox, which copies files into a file system in its memory, and boots them from there.
import { refuseTreeOverlays } from '../../build/kernel/roles.ts';
import type { Options } from '../../options/table.ts';
import type { BootloaderSetup } from '../bootloader.ts';
import { dialectOf } from '../prompt/dialect.ts';
import { promptBootloader } from '../prompt/prompt-bootloader.ts';
import { loadKernel } from './load.ts';
import { requireAscii } from './quoting.ts';
import { WORDING } from './wording.ts';

export function setUp(options: Options): BootloaderSetup {
  return promptBootloader(dialectOf(WORDING, options), options, (files, plan) => {
    refuseTreeOverlays(plan.modules.slice(1), WORDING.name);
    const { kernel, tree, initrds, bootargs } = files;
    requireAscii(bootargs, kernel.where);
    for (const file of [kernel, tree, ...initrds])
      if (file) requireAscii(file.onServer, file.where);
    return (commandLine, run) => loadKernel(commandLine, run, files);
  });
}
