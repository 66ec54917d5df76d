// One board, from taking it to giving it back. It owns the connection, the console and what runs
// there. The command line is one of its callers.
import { setTimeout as sleep } from 'node:timers/promises';
import { phase } from '../../text/debug.ts';
import { excerpt } from '../../text/printable.ts';
import type { Bootloader } from '../bootloader/bootloader.ts';
import { bootloaderFor } from '../bootloader/table.ts';
import { BoardConsole } from '../console/console.ts';
import type { BoardState } from '../console/reader.ts';
import { ExitStatus, usageError } from '../ground/exit-status.ts';
import type { Scope } from '../ground/scope.ts';
import type { Command } from '../linux/run.ts';
import { LinuxShell } from '../linux/shell.ts';
import { withServerOptions } from '../options/read-settings.ts';
import { type CopyStep, nameOf, systemRequest } from '../options/requests/system.ts';
import type { Settings } from '../options/settings.ts';
import { NO_FILE } from '../script/files.ts';
import type { Target, TargetSource } from '../target/target.ts';
import { deploy } from './deploy.ts';
import { type TargetFiles, filesForTarget } from './files.ts';
import { awaitGreeting } from './greeting.ts';
import type { Job } from './job.ts';
import { chooseReset, type ResetMethod } from './reset.ts';
import { Watch } from './watch.ts';

/** A console that has just started may still be opening its port, or printing old output. */
const CONSOLE_SETTLE_MS = 100;

/** All that belongs to the target that we have now. It is replaced if we move to another. */
interface Connection {
  readonly scope: Scope;
  readonly target: Target;
  /** With the options that the target's server has added. */
  readonly settings: Settings;
  readonly files: TargetFiles;
  console?: BoardConsole;
  bootloader?: Bootloader;
}

export class Board {
  /** Called with each console, before its first byte. */
  onConsole?: (console: BoardConsole) => void;
  /** Set by `boot`, unless the target has no console. */
  watch?: Watch;
  resetBy?: ResetMethod['by'];
  /** We have started what is running, or is about to. */
  hasBooted = false;
  private readonly source: TargetSource;
  private connection?: Connection;
  private shell?: LinuxShell;
  private work: Promise<unknown> = Promise.resolve();
  /** The kernel may have started, so another board would not do as well any more. */
  private isCommitted = false;

  /** The Board owns `scope`, and opens its source of targets there. */
  constructor(
    readonly scope: Scope,
    readonly job: Job,
    openSource: (scope: Scope) => TargetSource,
  ) {
    this.source = openSource(scope);
  }

  get state(): BoardState {
    return this.console?.reader.state ?? (this.scope.signal.aborted ? 'lost' : 'off');
  }

  get target(): Target | undefined {
    return this.connection?.target;
  }

  get console(): BoardConsole | undefined {
    return this.connection?.console;
  }

  /**
   * Takes a board, deploys, resets and starts the kernel. If the lab fails before the kernel is
   * started, it moves on to another board.
   */
  async boot(): Promise<void> {
    for (;;) {
      try {
        return await this.bootOn(this.connection ?? (await this.connect()));
      } catch (error) {
        const { connection } = this;
        if (!connection || this.isCommitted || this.scope.signal.aborted) throw error;
        await connection.scope.close();
        this.connection = undefined;
        if (!(await this.source.replace?.(error))) throw error;
      }
    }
  }

  /** Waits for --exiton if there is one, and then for the system's shell. */
  async reachShell(): Promise<LinuxShell> {
    const { console, watch, connection } = this;
    if (!console || !watch || !connection) throw usageError('the board has not been booted');
    if (this.shell) return this.shell;
    const awaitsText = this.job.goals.exitOn.length > 0;
    if (awaitsText) await this.awaitText();
    const state = !this.hasBooted ? 'running' : awaitsText ? 'announced' : 'booting';
    const shell = (this.shell = new LinuxShell(console, systemRequest(connection.settings), state));
    connection.scope.defer(() => this.leaveShell());
    if (awaitsText) watch.patterns.resume();
    await this.inShell('a shell', () => shell.start());
    return shell;
  }

  /** Resolves to the command's exit status. */
  run(command: Command): Promise<number> {
    return this.inShell(`the end of "${excerpt(command.text)}"`, (shell) => shell.run(command));
  }

  put(local: string, remote: string): Promise<void> {
    return this.copy({ kind: 'put', local, remote });
  }

  get(remote: string, local: string): Promise<void> {
    return this.copy({ kind: 'get', local, remote });
  }

  /** Stops what is running in the shell, and leaves the console as a person would find it. */
  async leaveShell(): Promise<void> {
    const { shell, console } = this;
    this.shell = undefined;
    if (!shell || !console) return;
    console.interrupt(new Error('the board is being closed'));
    await this.work.catch(() => {});
    this.watch?.stop();
    console.resume();
    await shell.leave();
  }

  /** `error` is what ended our use of the board, if anything went wrong. The server may want to know. */
  async close(error?: unknown): Promise<void> {
    await this.connection?.scope.close();
    if (error && !this.scope.signal.aborted) await this.target?.server?.reportFault(error);
    await this.scope.close();
  }

  private async connect(): Promise<Connection> {
    const { job } = this;
    const target = await this.source.take();
    const settings = target.server
      ? withServerOptions(job.settings, target.server.board)
      : job.settings;
    const files = filesForTarget(this.scope.io, job.build, settings);
    return (this.connection = { scope: this.scope.child(), target, settings, files });
  }

  private async bootOn(connection: Connection): Promise<void> {
    const { scope, target, settings, files } = connection;
    const { goals, isAlreadyUp } = this.job;
    const deployFiles = (): Promise<void> =>
      phase('deploy', () => deploy(scope, files, target, settings));
    if (settings.options.copy === undefined) target.server?.uploadEarly?.(files.sets);
    if (!target.open && goals.optionNeedingConsole) {
      const advice = 'add --ssh, --serial or --qemu';
      throw usageError(`--${goals.optionNeedingConsole} needs a console: ${advice}`);
    }
    // QEMU starts booting as it opens, so its files must be in place by then.
    const deploysFirst = !target.open || target.bootsWhenOpened;
    const setup = target.open && (await bootloaderFor(settings.options));
    const makeBootloader = setup?.prepare(scope.io, files.plans);
    if (deploysFirst && !isAlreadyUp) await deployFiles();
    if (target.open) {
      const stream = await phase('open console', target.open);
      const endsWithNewline = settings.options['final-eol'] ?? true;
      const options = { ...goals, endsWithNewline, wording: setup?.wording };
      const console = (connection.console = new BoardConsole(scope, stream, options));
      connection.bootloader = makeBootloader?.(console);
      this.onConsole?.(console);
      await awaitGreeting(console, settings.options);
    }
    const { console, bootloader } = connection;
    if (isAlreadyUp) {
      if (bootloader) console?.reader.enter('kernel', 'system');
      // The server answers this only once the board is on, and its console is running.
      if (!goals.usesSystem) await target.server?.install?.();
      return this.startWatch()?.startClock();
    }
    const means = { target, console, screen: goals.screen };
    const method =
      settings.options.reset === false ? undefined : chooseReset(scope, settings.options, means);
    if (console && !deploysFirst) {
      if (!method && !bootloader) this.refuseOldSystem(connection);
      const settled = method && !console.stream.isSettled && sleep(CONSOLE_SETTLE_MS);
      await Promise.all([console.unlessBroken(deployFiles()), settled]);
      if (method) console.forget();
    }
    await this.startKernel(connection, method);
  }

  private async startKernel(
    { target, console, bootloader }: Connection,
    method?: ResetMethod,
  ): Promise<void> {
    const resetting = method && phase('reset', method.start);
    const done = resetting && (console?.unlessBroken(resetting) ?? resetting);
    if (console && method) console.reader.wasReset = true;
    const throughBootloader = async (): Promise<void> => {
      await bootloader?.reachPrompt(done && { done, isTyped: method.by === 'typing' });
      await bootloader?.boot({
        needsKernel: this.job.goals.needsKernel,
        onStart: () => this.startWatch(),
        onReturn: (failure) => this.watch?.noteKernelGone(failure),
      });
    };
    // A countdown does not wait for the reset command to return.
    await Promise.all([done, throughBootloader()]);
    this.resetBy = method?.by;
    this.hasBooted = Boolean(method ?? this.watch ?? target.bootsWhenOpened);
    // Without a boot command of ours, whatever the board does next is the user's affair.
    if (!this.watch) console?.reader.enter(console.reader.state, 'starting');
    (this.watch ?? this.startWatch())?.startClock();
  }

  private startWatch(): Watch | undefined {
    const { connection } = this;
    this.isCommitted = true;
    const watch = (this.watch =
      connection?.console && new Watch(connection.console, this.job.goals));
    connection?.scope.defer(() => watch?.stop());
    return watch;
  }

  /** Where nothing starts the script's kernel, commands would pass or fail on another one. */
  private refuseOldSystem({ settings, files }: Connection): void {
    const { usesSystem, exitOn } = this.job.goals;
    const hasKernel = files.plans.some(({ modules }) =>
      modules.some(({ file }) => file !== NO_FILE),
    );
    if (!hasKernel || !usesSystem || exitOn.length > 0 || settings.options.reset === false) return;
    throw usageError(
      'nothing resets the board, so the commands would run on its old system; add --reset-cmd, or --exiton and reset it by hand, or --no-reset',
    );
  }

  /** Waits for --exiton, or for the --send that ends the matching. */
  async awaitText<T>(other: () => T | undefined = () => undefined): Promise<Watch['outcome'] | T> {
    const { console, watch } = this;
    if (!console || !watch) return undefined;
    const ending = await watch.awaitText(other);
    if (this.job.goals.exitOn.length === 0) return ending;
    const { awaitedText } = watch;
    if (!ending) throw await console.closedBefore(`${awaitedText} arrived`, ExitStatus.bootFailed);
    if (ending === 'answered') {
      const advice = '--sendcont would go on';
      this.scope.io.warn(
        `--send has ended the wait, although ${awaitedText} did not arrive; ${advice}`,
      );
    }
    return ending;
  }

  private copy(step: CopyStep): Promise<void> {
    return this.inShell(`the end of "${excerpt(nameOf(step))}"`, (shell) => shell.copy(step));
  }

  private async inShell<T>(awaited: string, work: (shell: LinuxShell) => Promise<T>): Promise<T> {
    const shell = await this.reachShell();
    shell.console.awaited = awaited;
    const working = phase(awaited, () => this.watch!.during(awaited, () => work(shell)));
    this.work = working;
    return working;
  }
}
