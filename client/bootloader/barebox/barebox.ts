// barebox, which copies files into a file system in its memory, and boots them from there.
import { refuseTreeOverlays } from '../../build/kernel/roles.ts';
import type { Options } from '../../options/table.ts';
import type { BootloaderSetup } from '../bootloader.ts';
import { programIn } from '../plan-files.ts';
import type { CommandList } from '../prompt/command-list.ts';
import { dialectOf } from '../prompt/dialect.ts';
import { type LoadFiles, promptBootloader } from '../prompt/prompt-bootloader.ts';
import { type Fetch, fetchFile, loadKernel, loadProgram } from './load.ts';
import { joinWords, requireAscii } from './quoting.ts';
import { WORDING } from './wording.ts';

const NO_SUCH_FILE = /^(could not open |\S+: No such file).*/m;

/** barebox says this of a missing command too. */
function whyFailed({ isPlain }: CommandList, answer: string): string | undefined {
  return isPlain ? NO_SUCH_FILE.exec(answer)?.[0] : undefined;
}

export function setUp(options: Options): BootloaderSetup {
  const dialect = { ...dialectOf(WORDING, joinWords, options), whyFailed };
  return promptBootloader(dialect, options, (files, plan) => {
    refuseTreeOverlays(plan.modules.slice(1), WORDING.name);
    const { kernel, tree, initrds, bootargs } = files;
    requireAscii(bootargs, kernel.where);
    for (const file of [kernel, tree, ...initrds])
      if (file) requireAscii(file.onServer, file.where);
    const program = programIn(files, plan, options);
    const load: LoadFiles = async (commandLine, { run }) => {
      const fetch: Fetch = (file, destination) =>
        fetchFile(commandLine, run, options.loader === 'ymodem', file, destination);
      if (!program || (program.kind === 'wrapped' && !plan.isBareProgram))
        return { command: await loadKernel(fetch, run, files) };
      return loadProgram(fetch, run, files, program, parseInt(options['load-address'] ?? '', 16));
    };
    return { load };
  });
}
