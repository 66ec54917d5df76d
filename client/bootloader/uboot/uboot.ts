// U-Boot, which loads files to addresses in memory.
import type { Options } from '../../options/table.ts';
import type { BootloaderSetup } from '../bootloader.ts';
import { type LoadFiles, promptBootloader } from '../prompt/prompt-bootloader.ts';
import { type BootCommands, bootCommands } from './commands.ts';
import { loadKernel } from './load.ts';
import { objectionToTree } from './loading/start.ts';
import { ubootDialect } from './options.ts';
import { MAX_WORDS, parserFor, setenvCommands } from './quoting.ts';
import { TftpLoader } from './tftp.ts';
import { checkBootargs, withChecksums } from './verify.ts';

function loadingOf(boot: BootCommands, options: Options): LoadFiles {
  const { kernel, tree, treeOverlays, initrds, bootargs } = boot;
  // Setups for other kinds of kernel rely on getting the downloads and nothing else.
  const verifies = options.strict === true || (kernel.image?.format ?? 'unknown') !== 'unknown';
  const names = [kernel, tree, ...treeOverlays, ...initrds].map((file) => file?.onServer ?? '');
  return async (commandLine, { run, listOf }) => {
    const list = await listOf(boot.startTemplate);
    const parser = await parserFor([bootargs, ...names], run);
    const tftp = new TftpLoader(commandLine, parser);
    const loader = verifies ? withChecksums(tftp, run) : tftp;
    const command = await loadKernel(
      { run, loader, parser, io: commandLine.console.scope.io },
      boot,
    );
    const setBootargs = setenvCommands('bootargs', bootargs, parser);
    const isQuoted = setBootargs.some((line) => /['"]/.test(line));
    const isLong = setBootargs.length > 1 || bootargs.split(' ').length > MAX_WORDS - 2;
    if (isLong || (verifies && isQuoted)) await checkBootargs(run, boot);
    return { command, list, objectionTo: (line) => objectionToTree(boot, line) };
  };
}

export function setUp(options: Options): BootloaderSetup {
  return promptBootloader(ubootDialect(options), options, (files, plan) =>
    loadingOf(bootCommands(files, plan, options), options),
  );
}
