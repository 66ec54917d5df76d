// What all bootloaders with a prompt do alike: stop autoboot, send the user's commands, have the
// files loaded, and start the kernel.
import { phase } from '../../../text/debug.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import type { BoardConsole } from '../../console/console.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { Options } from '../../options/table.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { Bootloader, BootloaderSetup, Launch, Reset } from '../bootloader.ts';
import { type PlanFiles, planFiles } from '../plan-files.ts';
import { CommandLine } from './command-line.ts';
import { DEFAULT_LIMIT_SECONDS, type Dialect } from './dialect.ts';
import { holdsText, watchLaunch } from './launch.ts';
import { type Run, runSteps } from './steps.ts';

const SILENCE_SECONDS = 10;
const RESETS = /(^|;)\s*reset\s*$/;

/** Loads a script's files. Resolves to the command that starts the kernel, which may be empty. */
export type LoadFiles = (commandLine: CommandLine, run: Run) => Promise<string>;

interface BootScript {
  readonly plan: BootPlan;
  readonly boot?: { readonly kernelPath: string; readonly load: LoadFiles };
}

class PromptBootloader implements Bootloader {
  private readonly commandLine: CommandLine;

  constructor(
    private readonly console: BoardConsole,
    private readonly dialect: Dialect,
    private readonly options: Options,
    private readonly script?: BootScript,
  ) {
    this.commandLine = new CommandLine(console, dialect);
  }

  reachPrompt(reset: Reset | undefined): Promise<void> {
    return phase(`${this.dialect.name} prompt`, () => this.commandLine.reach(reset));
  }

  run(command: string): Promise<string> {
    return this.commandLine.afterReset(() => this.runCommand(command));
  }

  boot(launch: Launch): Promise<void> {
    return this.commandLine.afterReset(() => this.runScript(launch));
  }

  /** `seconds` is a fixed limit in place of the usual patience. A late command gives `lateStatus`. */
  private async runCommand(
    command: string,
    seconds?: number,
    lateStatus: number = ExitStatus.labFault,
  ): Promise<string> {
    const { commandLine, console, dialect } = this;
    if (RESETS.test(command)) {
      await commandLine.enter(command, () => console.reader.noteReset());
      await commandLine.reach({ done: Promise.resolve(), isTyped: true });
      return '';
    }
    const task = `"${excerpt(command)}"`;
    const silenceSeconds = seconds ?? SILENCE_SECONDS;
    const limitSeconds = seconds ?? dialect.limitSeconds ?? DEFAULT_LIMIT_SECONDS;
    const exchange = { task, activity: 'command', silenceSeconds, limitSeconds } as const;
    const { answer, stop } = await commandLine.exchange(command, exchange);
    const fault = dialect.networkFault?.(command, answer, task);
    if (fault) throw fault;
    if (!stop) return answer;
    const hint = /(^|\n)> $/.test(answer) ? '; it waits for a closing quote' : '';
    const waited = stop === 'silence' ? silenceSeconds : limitSeconds;
    const message = `${dialect.name} did not finish ${task} within ${waited} s${hint}`;
    throw new Failure(message, lateStatus);
  }

  private async runScript(launch: Launch): Promise<void> {
    const { commandLine, console, dialect, options } = this;
    if (!this.script) return;
    const { plan, boot } = this.script;
    const run = this.runCommand.bind(this);
    await phase(`${dialect.name} commands`, () =>
      runSteps(console.scope, run, dialect, plan, options),
    );
    if (!boot) return;
    const command = await phase(`${dialect.name} load`, () => boot.load(commandLine, run));
    if (command.trim() === '') return;
    await commandLine.enter(command, () => {
      console.reader.startup.isBootedByUs = (banner) => holdsText(boot.kernelPath, banner);
      watchLaunch(commandLine, command, launch);
    });
  }
}

/** `prepareLoad` fails on whatever in the files cannot work. */
export function promptBootloader(
  dialect: Dialect,
  options: Options,
  prepareLoad: (files: PlanFiles, plan: BootPlan) => LoadFiles,
): BootloaderSetup {
  const { name } = dialect;
  return {
    wording: dialect,
    prepare(io, plans) {
      const [plan, second] = plans;
      if (second) throw usageError(`${name} boots one script, and ${plans.length} were given`);
      if (!plan) return (console) => new PromptBootloader(console, dialect, options);
      const loads = !plan.variables.NO_BOOT || plan.variables.NO_BOOT === '0';
      const files = loads ? planFiles(io, plan, options, name) : undefined;
      const boot = files && { kernelPath: files.kernel.path, load: prepareLoad(files, plan) };
      return (console) => new PromptBootloader(console, dialect, options, { plan, boot });
    },
  };
}
