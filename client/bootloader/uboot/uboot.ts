// U-Boot: stop autoboot, send the user's commands, load the files, and start the kernel.
import { phase } from '../../../text/debug.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import type { BoardConsole } from '../../console/console.ts';
import { ExitStatus, labFault, usageError } from '../../ground/exit-status.ts';
import type { Options } from '../../options/table.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { Bootloader, BootloaderSetup, Launch, Reset } from '../bootloader.ts';
import { CommandLine } from '../prompt/command-line.ts';
import { DEFAULT_LIMIT_SECONDS } from '../prompt/dialect.ts';
import { type BootCommands, bootCommands } from './commands.ts';
import { lacksLease, lastWords, needsDownload, whyNotLoaded } from './evidence.ts';
import { holdsText, watchLaunch } from './launch.ts';
import { loadKernel } from './load.ts';
import { dialectOf } from './options.ts';
import { MAX_WORDS } from './quoting.ts';
import { runSteps } from './steps.ts';
import { TftpLoader } from './tftp.ts';
import { checkBootargs, withChecksums } from './verify.ts';
import { WORDING } from './wording.ts';

const SILENCE_SECONDS = 10;
const RESETS = /(^|;)\s*reset\s*$/;

class Uboot implements Bootloader {
  private readonly commandLine: CommandLine;

  constructor(
    private readonly console: BoardConsole,
    private readonly options: Options,
    private readonly script?: { readonly plan: BootPlan; readonly boot?: BootCommands },
  ) {
    this.commandLine = new CommandLine(console, dialectOf(options));
  }

  reachPrompt(reset: Reset | undefined): Promise<void> {
    return phase('U-Boot prompt', () => this.commandLine.reach(reset));
  }

  /** `seconds` is a fixed limit in place of the usual patience. A late command gives `lateStatus`. */
  async run(
    command: string,
    seconds?: number,
    lateStatus: number = ExitStatus.labFault,
  ): Promise<string> {
    const { commandLine, console } = this;
    if (RESETS.test(command)) {
      await commandLine.enter(command, () => console.reader.noteReset());
      await commandLine.reach({ done: Promise.resolve(), isTyped: true });
      return '';
    }
    const task = `"${excerpt(command)}"`;
    const silenceSeconds = seconds ?? SILENCE_SECONDS;
    const limitSeconds = seconds ?? commandLine.dialect.limitSeconds ?? DEFAULT_LIMIT_SECONDS;
    const exchange = { task, activity: 'command', silenceSeconds, limitSeconds } as const;
    const { answer, stop } = await commandLine.exchange(command, exchange);
    if (lacksLease(command, answer))
      throw labFault(`no DHCP lease came for ${task}: ${lastWords(answer) ?? 'it said nothing'}`);
    const why = needsDownload(command, answer) && whyNotLoaded(answer, undefined);
    if (why) throw labFault(`${task} has loaded nothing: ${why}`);
    if (!stop) return answer;
    const hint = /(^|\n)> $/.test(answer) ? '; it waits for a closing quote' : '';
    const waited = stop === 'silence' ? silenceSeconds : limitSeconds;
    throw new Failure(`U-Boot did not finish ${task} within ${waited} s${hint}`, lateStatus);
  }

  async boot(launch: Launch): Promise<void> {
    const { commandLine, console, options } = this;
    if (!this.script) return;
    const { plan, boot } = this.script;
    const run = this.run.bind(this);
    await phase('U-Boot commands', () => runSteps(console.scope, run, plan, options));
    if (!boot) return;
    // Setups for other kinds of kernel rely on getting the downloads and nothing else.
    const verifies =
      options.strict === true || (boot.kernel.image?.format ?? 'unknown') !== 'unknown';
    const tftp = new TftpLoader(commandLine);
    const board = { run, loader: verifies ? withChecksums(tftp, run) : tftp, io: console.scope.io };
    const command = await phase('U-Boot load', () => loadKernel(board, boot));
    const isQuoted = boot.setBootargs.some((line) => /['"]/.test(line));
    const isLong = boot.setBootargs.length > 1 || boot.bootargs.split(' ').length > MAX_WORDS - 2;
    if (isLong || (verifies && isQuoted)) await checkBootargs(run, boot);
    if (command.trim() === '') return;
    const kernelPath = localPath(plan, boot.kernel.name);
    await commandLine.enter(command, () => {
      console.reader.startup.isBootedByUs = (banner) => holdsText(kernelPath, banner);
      watchLaunch(commandLine, command, launch);
    });
  }
}

export function setUp(options: Options): BootloaderSetup {
  return {
    wording: WORDING,
    prepare(io, plans) {
      const [plan, second] = plans;
      if (second) throw usageError(`U-Boot boots one script, and ${plans.length} were given`);
      const loads = !plan?.variables.NO_BOOT || plan.variables.NO_BOOT === '0';
      const script = plan && { plan, boot: loads ? bootCommands(io, plan, options) : undefined };
      return (console) => new Uboot(console, options, script);
    },
  };
}
