// One board, from taking it to giving it back. It owns the connection, the console and what runs
// there. The command line is one of its callers.
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { BoardConsole } from '../console/console.ts';
import type { BoardState } from '../console/reader.ts';
import { ExitStatus, usageError } from '../ground/exit-status.ts';
import type { Scope } from '../ground/scope.ts';
import type { ShellCommand } from '../linux/run.ts';
import { LinuxShell } from '../linux/shell.ts';
import { systemRequest, type CopyStep, nameOf } from '../options/requests/system.ts';
import type { TargetSource } from '../target/target.ts';
import { Connection } from './connection.ts';
import type { BootJob } from './job.ts';
import type { Watch } from './watch.ts';

export class Board {
  /** Called with each console, before its first byte. */
  onConsole?: (console: BoardConsole) => void;
  connection?: Connection;
  private readonly source: TargetSource;
  private shell?: LinuxShell;
  private work: Promise<unknown> = Promise.resolve();

  /** The Board owns `scope`, and opens its source of targets there. */
  constructor(
    readonly scope: Scope,
    readonly job: BootJob,
    openSource: (scope: Scope) => TargetSource,
  ) {
    this.source = openSource(scope);
  }

  get state(): BoardState {
    return this.connection?.console?.reader.state ?? (this.scope.signal.aborted ? 'lost' : 'off');
  }

  /**
   * Takes a board, deploys, resets and starts the kernel. With no script, it takes the system that
   * is running. If the lab fails before the kernel is started, it moves on to another board.
   */
  async boot(): Promise<void> {
    for (;;) {
      const target = await this.source.take();
      const connection = (this.connection = new Connection(this.scope.child(), target, this.job));
      try {
        await connection.open(this.onConsole);
        return await (this.job.isAlreadyUp ? connection.join() : connection.boot());
      } catch (error) {
        if (connection.watch || this.scope.signal.aborted) throw error;
        await connection.scope.close();
        this.connection = undefined;
        if (!(await this.source.replace?.(error))) throw error;
      }
    }
  }

  /** Resets the board, which then starts whatever it starts by itself. */
  async reset(): Promise<void> {
    await this.leaveShell();
    await this.booted().connection.reset();
  }

  /** Waits for --exiton, for the --send that ends the matching, or for an answer of `other`. */
  async awaitText<T>(other: () => T | undefined = () => undefined): Promise<Watch['outcome'] | T> {
    const { console, watch } = this.booted();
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

  /** Waits for --exiton if there is one, and then for the system's shell. */
  async reachShell(): Promise<LinuxShell> {
    if (this.shell) return this.shell;
    const { connection, console, watch } = this.booted();
    const awaitsText = this.job.goals.exitOn.length > 0;
    if (awaitsText) await this.awaitText();
    const state = !connection.hasBooted ? 'running' : awaitsText ? 'announced' : 'booting';
    const shell = (this.shell = new LinuxShell(console, systemRequest(connection.settings), state));
    connection.scope.defer(() => this.leaveShell());
    if (awaitsText) watch.patterns.resume();
    await this.inShell('a shell', () => shell.start());
    return shell;
  }

  /** Resolves to the command's exit status. */
  run(command: ShellCommand): Promise<number> {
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
    const { shell } = this;
    if (!shell) return;
    this.shell = undefined;
    const { console, watch } = this.booted();
    console.interrupt(new Failure('the board is being closed'));
    await this.work.catch(() => {});
    watch.stop();
    console.resume();
    await shell.leave();
  }

  /** `error` is what ended our use of the board, if anything went wrong. The server may want to know. */
  async close(error?: unknown): Promise<void> {
    const { connection, scope } = this;
    await connection?.scope.close();
    if (error && !scope.signal.aborted) await connection?.target.server?.reportFault(error);
    await scope.close();
  }

  /** The parts that a board with a console has after `boot`. */
  booted(): { connection: Connection; console: BoardConsole; watch: Watch } {
    const { connection } = this;
    const { console, watch } = connection ?? {};
    if (!connection || !console || !watch) throw usageError('the board has not been booted');
    return { connection, console, watch };
  }

  private copy(step: CopyStep): Promise<void> {
    return this.inShell(`the end of "${excerpt(nameOf(step))}"`, (shell) => shell.copy(step));
  }

  private async inShell<T>(awaited: string, work: (shell: LinuxShell) => Promise<T>): Promise<T> {
    const shell = await this.reachShell();
    shell.console.awaited = awaited;
    const working = phase(awaited, () => this.booted().watch.during(awaited, () => work(shell)));
    this.work = working;
    return working;
  }
}
