// One board, from taking it to giving it back. It owns the connection, the console and what runs
// there. The command line is one of its callers.
import { startTimer } from '../../process/deadline.ts';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable } from '../console/escapes.ts';
import type { BoardState } from '../console/reader.ts';
import { ExitStatus, labFault, usageError } from '../ground/exit-status.ts';
import type { Scope } from '../ground/scope.ts';
import type { ShellCommand } from '../linux/run.ts';
import { LinuxShell } from '../linux/shell.ts';
import { systemRequest, type CopyStep, nameOf } from '../options/requests/system.ts';
import type { TargetSource } from '../target/target.ts';
import { Connection } from './connection.ts';
import type { BootJob } from './job.ts';
import { connectionFault } from './limits.ts';
import type { Watch } from './watch.ts';

/** For a shell that has ended to offer a prompt again. */
const NEW_PROMPT_MS = 5000;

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
    const { shell } = this;
    await this.leaveShell();
    shell?.console.release();
    await this.booted().connection.bootInstalled();
  }

  /** Waits for --exiton, for the --send that ends the matching, or for an answer of `other`. */
  async awaitText<T>(other: () => T | undefined = () => undefined): Promise<Watch['outcome'] | T> {
    const { console, watch } = this.booted();
    const ending = await watch.awaitText(other);
    if (this.job.goals.exitOn.length === 0) return ending;
    const { awaitedText } = watch;
    if (!ending) {
      const closed = await console.closedBefore(`${awaitedText} arrived`, ExitStatus.bootFailed);
      throw watch.identity.failure ?? watch.health.failure ?? closed;
    }
    const isVerdict = ending === 'passed' || ending === 'answered';
    // A shell can give more evidence.
    const canWait = this.job.goals.usesSystem && watch.identity.finding !== 'other';
    if (isVerdict && !canWait) watch.identity.require();
    if (ending === 'answered') {
      const advice = '--sendcont would go on';
      this.scope.io.warn(
        `--send has ended the wait, although ${awaitedText} did not arrive; ${advice}`,
      );
    }
    return ending;
  }

  /** Call it when --failon has watched for all of its time. It fails unless that proves something. */
  async confirmSilence(): Promise<void> {
    const { connection, console, watch } = this.booted();
    const stalled = await watch.during(undefined, () => connectionFault(console));
    if (stalled) throw watch.health.failure ?? stalled;
    if (connection.hasBooted && !console.reader.hasShownLife)
      throw labFault('the board has printed nothing since its reset; check its power and console');
    watch.identity.require();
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
    watch.awaitShell();
    await this.inShell('a shell', async () => {});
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

  /** After a failed step: stops its command, and resolves to whether another step can run. */
  async recover(): Promise<boolean> {
    const { shell } = this;
    const { console, watch } = this.booted();
    if (!shell || watch.end || console.hasEnded) return false;
    if (!watch.hasFault) return true;
    if (watch.limits.isTimeUp || !(await shell.isAnswering(true))) return false;
    watch.recover();
    await shell.stopCommand();
    return true;
  }

  /**
   * Tells of the kernel's reports, also of those that are only in its log. With --strict it fails
   * on a report or a failed test since the last call.
   */
  async checkHealth(): Promise<void> {
    const { console, watch } = this.booted();
    const { health, panic } = watch;
    if (this.shell?.isRunning && !watch.hasFault) await this.readKernelLog();
    console.display.checkLog();
    health.check();
    if (panic !== undefined && !watch.isAwaited(panic) && !watch.hasFault)
      this.scope.io.warn(`the kernel reports: ${quotable(panic)}`);
  }

  /** A failure that has shown itself, although nothing has ended the run for it. */
  get seenFailure(): string | undefined {
    const { health, panic } = this.connection?.watch ?? {};
    return health?.failedTest ?? health?.fault ?? panic;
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
    console.reader.enter('kernel', 'system');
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

  /** The last step may have shut the system down, which is no failure. */
  private async readKernelLog(): Promise<void> {
    const { watch } = this.booted();
    const isRead = await this.inShell("the end of the kernel's log", (shell) =>
      watch.health.readLog((code) => shell.ask(code)),
    ).catch((error: unknown) => {
      const hasVerdict =
        watch.hasFault && error instanceof Failure && error.status === ExitStatus.bootFailed;
      if (this.scope.signal.aborted || (hasVerdict && watch.end !== 'rebooted')) throw error;
      return watch.end === 'rebooted';
    });
    if (!isRead && this.job.goals.isStrict)
      this.scope.io.warn("the kernel's log could not be read; only the console was checked");
  }

  /** No step runs on a shell until we know whose it is. */
  private async startShell(shell: LinuxShell): Promise<void> {
    const { console, watch } = this.booted();
    await shell.start();
    console.reader.enter('shell', 'shell');
    console.reader.isShellThere = (mayType) => shell.isAnswering(mayType);
    watch.noteShell();
    await phase('identity', () => watch.identity.examine((code) => shell.ask(code))).catch(
      async (error: unknown) => {
        await shell.leave();
        throw error;
      },
    );
  }

  /** A shell that has ended may be a restart that showed no sign, or a network that has stalled. */
  private async whyShellEnded(shell: LinuxShell, ended: Failure): Promise<unknown> {
    const { console, watch } = this.booted();
    const stalled = await connectionFault(console);
    if (stalled || !watch.identity.system.bootId) return stalled ?? ended;
    const { bootId } = watch.identity.system;
    const timer = startTimer(NEW_PROMPT_MS, () => console.interrupt(ended));
    await this.startShell(shell).catch(() => {});
    clearTimeout(timer);
    if (!watch.hasFault) console.resume();
    if (watch.identity.lastBootId === bootId) return ended;
    watch.end = 'crashed';
    const message = `the system went down before ${shell.console.awaited}: its boot ID has changed`;
    return new Failure(message, ExitStatus.bootFailed);
  }

  private async inShell<T>(awaited: string, work: (shell: LinuxShell) => Promise<T>): Promise<T> {
    const shell = await this.reachShell();
    const { watch } = this.booted();
    shell.console.awaited = awaited;
    const step = async (): Promise<T> => {
      if (!shell.isRunning) await this.startShell(shell);
      return work(shell).catch(async (error: unknown) => {
        const isEnd = error instanceof Failure && error.status === ExitStatus.commandFailed;
        throw isEnd && !shell.isRunning ? await this.whyShellEnded(shell, error) : error;
      });
    };
    const working = phase(awaited, () => watch.during(awaited, step));
    this.work = working;
    return working;
  }
}
