// U-Boot, which loads files to addresses in memory.
import type { Options } from '../../options/table.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { BootloaderSetup } from '../bootloader.ts';
import { type PlanFiles, programIn } from '../plan-files.ts';
import { type LoadFiles, type Loading, promptBootloader } from '../prompt/prompt-bootloader.ts';
import { bootCommands } from './commands.ts';
import { loadKernel } from './load.ts';
import { objectionToTree } from './loading/start.ts';
import { YmodemLoader } from './loady.ts';
import { ubootDialect } from './options.ts';
import { clearRamFor, loadProgram, startBy } from './program.ts';
import { MAX_WORDS, parserFor, setenvCommands } from './quoting.ts';
import { TftpLoader } from './tftp.ts';
import { checkBootargs, withChecksums } from './verify.ts';

/** These start nothing but Linux, and are what an admin gives a board for that. */
const STARTS_LINUX = /^boot[zi] /;
const STARTS_WRAPPED = /^boot[zim] /;

function loadingOf(files: PlanFiles, plan: BootPlan, options: Options): Loading {
  const boot = bootCommands(files, plan, options);
  const { kernel, tree, treeOverlays, initrds, bootargs } = boot;
  const hasOwnCommand = (options['uboot-cmd'] ?? plan.variables.UBOOT_CMD) !== undefined;
  const program =
    hasOwnCommand && !plan.isBareProgram ? undefined : programIn(files, plan, options);
  const usesYmodem = options.loader === 'ymodem';
  // Setups for other kinds of kernel rely on getting the downloads and nothing else.
  const verifies =
    options.strict === true ||
    usesYmodem ||
    plan.isBareProgram ||
    program !== undefined ||
    (kernel.image?.format ?? 'unknown') !== 'unknown';
  const names = [kernel, tree, ...treeOverlays, ...initrds].map((file) => file?.onServer ?? '');
  const load: LoadFiles = async (commandLine, { run, listOf }) => {
    const list = await listOf(boot.startTemplate);
    const parser = await parserFor([bootargs, ...names], run);
    const plain = usesYmodem ? new YmodemLoader(commandLine) : new TftpLoader(commandLine, parser);
    const loader = verifies ? withChecksums(plain, run) : plain;
    const board = { run, loader, parser, commandLine, io: commandLine.console.scope.io };
    const unsuited = program?.kind === 'wrapped' ? STARTS_LINUX : STARTS_WRAPPED;
    if (program && (!hasOwnCommand || list.needed.some((command) => unsuited.test(command))))
      return loadProgram(board, boot, program, options);
    const rawAt = program?.kind === 'raw' && options['load-address'];
    const addresses = { ...boot.addresses, kernel: rawAt || boot.addresses.kernel };
    const command = await loadKernel(board, { ...boot, addresses });
    const setBootargs = setenvCommands('bootargs', bootargs, parser);
    const isQuoted = setBootargs.some((line) => /['"]/.test(line));
    const isLong = setBootargs.length > 1 || bootargs.split(' ').length > MAX_WORDS - 2;
    if (isLong || (verifies && isQuoted)) await checkBootargs(run, boot);
    return {
      command,
      list,
      objectionTo: (line) => objectionToTree(boot, line),
      program: plan.isBareProgram && startBy(list.needed.at(-1) ?? '', kernel),
    };
  };
  return { load, clearRam: program && (({ run }) => clearRamFor(run, boot, program, options)) };
}

export function setUp(options: Options): BootloaderSetup {
  return promptBootloader(ubootDialect(options), options, (files, plan) =>
    loadingOf(files, plan, options),
  );
}
