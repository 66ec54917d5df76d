// U-Boot, which loads files to addresses in memory.
import type { Options } from '../../options/table.ts';
import type { BootloaderSetup } from '../bootloader.ts';
import { type LoadFiles, promptBootloader } from '../prompt/prompt-bootloader.ts';
import { type BootCommands, bootCommands } from './commands.ts';
import { loadKernel } from './load.ts';
import { ubootDialect } from './options.ts';
import { MAX_WORDS } from './quoting.ts';
import { TftpLoader } from './tftp.ts';
import { checkBootargs, withChecksums } from './verify.ts';

function loadingOf(boot: BootCommands, { strict = false }: Options): LoadFiles {
  // Setups for other kinds of kernel rely on getting the downloads and nothing else.
  const verifies = strict || (boot.kernel.image?.format ?? 'unknown') !== 'unknown';
  const isQuoted = boot.setBootargs.some((line) => /['"]/.test(line));
  const isLong = boot.setBootargs.length > 1 || boot.bootargs.split(' ').length > MAX_WORDS - 2;
  return async (commandLine, run) => {
    const tftp = new TftpLoader(commandLine);
    const loader = verifies ? withChecksums(tftp, run) : tftp;
    const command = await loadKernel({ run, loader, io: commandLine.console.scope.io }, boot);
    if (isLong || (verifies && isQuoted)) await checkBootargs(run, boot);
    return command;
  };
}

export function setUp(options: Options): BootloaderSetup {
  return promptBootloader(ubootDialect(options), options, (files, plan) =>
    loadingOf(bootCommands(files, plan, options), options),
  );
}
