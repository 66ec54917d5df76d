// What all bootloaders with a prompt do alike: stop autoboot, send the user's commands, have the
// files loaded, and start the kernel.
import { phase } from '../../../text/debug.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import type { BoardConsole } from '../../console/console.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { Options } from '../../options/table.ts';
import type { BootPlan } from '../../script/plan.ts';
import type {
  Bootloader,
  BootloaderCommand,
  BootloaderSetup,
  CommandTerms,
  Launch,
  Reset,
} from '../bootloader.ts';
import { type PlanFiles, planFiles } from '../plan-files.ts';
import { CommandLine } from './command-line.ts';
import { type CommandList, readCommandList } from './command-list.ts';
import { DEFAULT_LIMIT_SECONDS, type Dialect, PROMPT_PAUSE_MS } from './dialect.ts';
import { type BootCommand, holdsText, watchLaunch } from './launch.ts';
import { type BoardAtPrompt, type RunOptions, runSteps } from './steps.ts';

const SILENCE_SECONDS = 10;
const ANSWERING = ['interactive', 'expect', 'expect-re', 'expect-raw'] as const;
const RESETS = /(^|;)\s*reset\s*$/;
/** The prompt with which hush asks for the rest of a command. */
const CONTINUATION = '> ';

/** Loads a script's files. */
export type LoadFiles = (commandLine: CommandLine, board: BoardAtPrompt) => Promise<BootCommand>;

export interface Loading {
  /** It comes before the user's commands, since those may load data of their own. */
  readonly clearRam?: (board: BoardAtPrompt) => Promise<void>;
  readonly load: LoadFiles;
}

interface BootScript {
  readonly plan: BootPlan;
  readonly boot?: Loading & { readonly kernelPath: string };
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

  run(given: BootloaderCommand, { seconds, mayFail }: CommandTerms = {}): Promise<string> {
    return this.commandLine.afterReset(async () => {
      const run = this.runCommand.bind(this);
      const command = typeof given === 'string' ? given : await this.dialect.joinWords(given, run);
      const list = mayFail ? undefined : await this.listOf(command);
      const lateStatus = seconds === undefined ? undefined : ExitStatus.timeout;
      return run(command, { list, seconds, lateStatus, faultStatus: ExitStatus.bootFailed });
    });
  }

  boot(launch: Launch): Promise<void> {
    return this.commandLine.afterReset(() => this.runScript(launch));
  }

  private listOf(line: string): Promise<CommandList> {
    return readCommandList(line, async (name) => {
      const answer = await this.runCommand(`printenv ${name}`);
      return answer.startsWith(`${name}=`) ? answer.slice(name.length + 1) : undefined;
    });
  }

  private async runCommand(command: string, how: RunOptions = {}): Promise<string> {
    const {
      seconds,
      lateStatus = ExitStatus.labFault,
      faultStatus = ExitStatus.labFault,
      list,
    } = how;
    const { commandLine, console, dialect } = this;
    if (RESETS.test(command)) {
      await commandLine.enter(command, () => console.reader.noteReset());
      await commandLine.reach({ done: Promise.resolve(), isTyped: true });
      return '';
    }
    const task = `"${excerpt(command)}"`;
    const silenceSeconds = seconds ?? SILENCE_SECONDS;
    const limitSeconds = seconds ?? dialect.limitSeconds ?? DEFAULT_LIMIT_SECONDS;
    let hasAnswered = false;
    const wantsMore = (): boolean => !hasAnswered && console.reader.currentLine === CONTINUATION;
    let isUnfinished = false;
    const { answer, stop } = await commandLine.exchange(command, {
      task,
      activity: 'command',
      silenceSeconds,
      limitSeconds,
      crashStatus: faultStatus,
      // A CR and its LF that come apart make an empty line.
      onLine: ({ text, isWhole }) => (hasAnswered ||= isWhole && text !== ''),
      givesUp: (quietMs) => (isUnfinished = quietMs >= PROMPT_PAUSE_MS && wantsMore()),
    });
    if (isUnfinished) {
      const lack = 'it waits for a closing quote, or the end of a block';
      throw new Failure(`${dialect.name} did not run ${task}; ${lack}`, faultStatus);
    }
    const fault = list && dialect.networkFault?.(list, answer, task);
    if (fault) throw fault;
    if (!stop) return answer;
    const waited = stop === 'silence' ? silenceSeconds : limitSeconds;
    const message = `${dialect.name} did not finish ${task} within ${waited} s`;
    throw new Failure(message, lateStatus);
  }

  private async runScript(launch: Launch): Promise<void> {
    const { commandLine, console, dialect, options } = this;
    if (!this.script) return;
    const { plan, boot } = this.script;
    const run = this.runCommand.bind(this);
    const board = { run, listOf: this.listOf.bind(this), dialect };
    await boot?.clearRam?.(board);
    await phase(`${dialect.name} commands`, () => runSteps(console.scope, board, plan, options));
    if (!boot) return;
    const start = await phase(`${dialect.name} load`, () => boot.load(commandLine, board));
    const { command } = start;
    if (command.trim() === '') return;
    // Such a user may be waiting for the prompt.
    const mayReturn = !dialect.isStrict || ANSWERING.some((option) => option in options);
    await commandLine.enter(command, () => {
      console.reader.startup.isBootedByUs = (banner) => holdsText(boot.kernelPath, banner);
      watchLaunch(commandLine, { ...start, mayReturn }, launch);
    });
  }
}

/** `prepareLoad` fails on whatever in the files cannot work. */
export function promptBootloader(
  dialect: Dialect,
  options: Options,
  prepareLoad: (files: PlanFiles, plan: BootPlan) => Loading,
): BootloaderSetup {
  const { name } = dialect;
  return {
    wording: dialect,
    prepare(plans) {
      const [plan, second] = plans;
      if (second) throw usageError(`${name} boots one script, and ${plans.length} were given`);
      if (!plan) return (console) => new PromptBootloader(console, dialect, options);
      const loads = !plan.variables.NO_BOOT || plan.variables.NO_BOOT === '0';
      const files = loads ? planFiles(plan, options, name) : undefined;
      const boot = files && { kernelPath: files.kernel.path, ...prepareLoad(files, plan) };
      return (console) => new PromptBootloader(console, dialect, options, { plan, boot });
    },
  };
}
