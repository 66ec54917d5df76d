// The system of one boot: its awaited text, its shell, and its health.
import { startTimer } from '../../process/deadline.ts';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable } from '../console/escapes.ts';
import { ExitStatus, labFault, usageError } from '../runtime/exit-status.ts';
import type { ShellCommand } from '../linux/run.ts';
import { LinuxShell } from '../linux/shell.ts';
import type { SpawnResult } from '../linux/spawn.ts';
import { systemRequest, type CopyStep, nameOf } from '../options/requests/system.ts';
import { Connection } from './connection.ts';
import { connectionFault } from './limits.ts';
import type { Watch } from './watch.ts';

/** For a shell that has ended to offer a prompt again. */
const NEW_PROMPT_MS = 5000;

/** systemd gives a unit 90 s to stop. */
const RESTART_SECONDS = 180;
/** With this status or a higher one, a command was killed, as all are at a shutdown. */
const KILLED_STATUS = 129;

function endOf(command: string): string {
  return `the end of "${excerpt(command)}"`;
}

export function commandFailure(command: string, status: number, lastWords: string = ''): Failure {
  const message = `the command "${excerpt(command)}" exited with status ${status}`;
  return new Failure(message + (lastWords && `: ${lastWords}`), ExitStatus.commandFailed);
}

export class BootedSystem {
  private shell?: LinuxShell;
  private work: Promise<unknown> = Promise.resolve();

  constructor(
    readonly connection: Connection,
    readonly console: BoardConsole,
    readonly watch: Watch,
  ) {}

  /** Waits for --exiton, for the --send that ends the matching, or for an answer of `other`. */
  async awaitText<T>(other: () => T | undefined = () => undefined): Promise<Watch['outcome'] | T> {
    const { console, watch } = this;
    const ending = await watch.awaitText(other);
    if (this.watch.goals.exitOn.length === 0) return ending;
    const { awaitedText } = watch;
    if (!ending) {
      const closed = await console.closedBefore(`${awaitedText} arrived`, ExitStatus.bootFailed);
      throw watch.identity.failure ?? watch.health.failure ?? closed;
    }
    const isVerdict = ending === 'passed' || ending === 'answered';
    // A shell can give more evidence.
    const canWait = this.watch.goals.usesSystem && watch.identity.finding !== 'other';
    if (isVerdict && !canWait) watch.identity.require();
    if (ending === 'answered') {
      const advice = '--sendcont would go on';
      this.console.scope.io.warn(
        `--send has ended the wait, although ${awaitedText} did not arrive; ${advice}`,
      );
    }
    return ending;
  }

  /** Call it when --failon has watched for all of its time. It fails unless that proves something. */
  async confirmSilence(): Promise<void> {
    const { connection, console, watch } = this;
    const stalled = await watch.during(undefined, () => connectionFault(console));
    if (stalled) throw watch.health.failure ?? stalled;
    if (connection.hasBooted && !console.reader.hasShownLife)
      throw labFault('the board has printed nothing since its reset; check its power and console');
    watch.identity.require();
  }

  /** Waits for --exiton if there is one, and then for the system's shell. */
  async reachShell(): Promise<LinuxShell> {
    if (this.shell) return this.shell;
    const { connection, console, watch } = this;
    const awaitsText = this.watch.goals.exitOn.length > 0;
    if (awaitsText) await this.awaitText();
    const state = !connection.hasBooted ? 'running' : awaitsText ? 'announced' : 'booting';
    const shell = (this.shell = new LinuxShell(console, systemRequest(connection.settings), state));
    connection.scope.defer(() => this.leaveShell());
    watch.awaitShell();
    await this.inShell('a shell', async () => {});
    return shell;
  }

  /** Resolves to the command's exit status. */
  run(command: ShellCommand, timeoutMs?: number): Promise<number> {
    return this.inShell(endOf(command.text), (shell) => shell.run(command), timeoutMs);
  }

  async spawn(
    text: string,
  ): Promise<{ wait(timeoutMs: number): Promise<SpawnResult>; kill(): Promise<void> }> {
    const spawned = await this.inShell(`the start of "${excerpt(text)}"`, (shell) =>
      shell.spawn(text),
    );
    const inSameShell = <T>(work: () => Promise<T>, timeoutMs?: number): Promise<T> => {
      if (!this.shell) throw usageError(`the system that ran "${excerpt(text)}" is gone`);
      return this.inShell(endOf(text), work, timeoutMs);
    };
    return {
      wait: (timeoutMs) => inSameShell(() => spawned.wait(), timeoutMs),
      kill: () => inSameShell(() => spawned.kill()),
    };
  }

  /** Gives the console to someone who types. The next step takes it back. */
  async releaseConsole(): Promise<void> {
    if (!this.watch.end) await this.shell?.leave();
    this.shell?.console.release();
  }

  /** Whether a step could run now, without a wait for a shell. */
  get isUsable(): boolean {
    return this.shell !== undefined && !this.watch.hasFault && !this.console.hasEnded;
  }

  /** Runs a command that restarts the board, and resolves at the first sign of that. */
  async restartBy(text: string): Promise<void> {
    const shell = await this.inShell('a shell', (running) => Promise.resolve(running));
    const { console, watch } = this;
    const { reader } = console;
    const restarted = new Failure('the board has restarted');
    let panic = '';
    watch.stop();
    console.forget();
    reader.enter('shell', 'restarting');
    const stops = [
      reader.listen('restart', () => console.interrupt(restarted)),
      reader.listen('panic', (line) => (panic = `, after ${quotable(line)}`)),
    ];
    const timer = startTimer(RESTART_SECONDS * 1000, () => {
      const message = `the board did not restart within ${RESTART_SECONDS} s of "${excerpt(text)}"${panic}`;
      console.interrupt(new Failure(message, ExitStatus.timeout));
    });
    const onOutput = (bytes: string): void => console.display.print(bytes);
    const status = await shell.run({ text, onOutput }).catch(() => 0);
    const hasFailed = status !== 0 && status < KILLED_STATUS;
    const ending = hasFailed
      ? undefined
      : await console.until(() => false).catch((cause: Error) => cause);
    clearTimeout(timer);
    for (const stop of stops) stop();
    console.resume();
    await this.abandon(hasFailed);
    if (hasFailed) {
      this.connection.watchAgain();
      throw commandFailure(text, status);
    }
    if (ending === restarted) return;
    if (ending instanceof Error) throw ending;
    throw await console.closedBefore('the board restarted', ExitStatus.bootFailed);
  }

  copy(step: CopyStep): Promise<void> {
    return this.inShell(endOf(nameOf(step)), (shell) => shell.copy(step));
  }

  /** After a failed step: stops its command, and resolves to whether another step can run. */
  async recover(): Promise<boolean> {
    const { shell } = this;
    const { console, watch } = this;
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
    const { console, watch } = this;
    const { health, panic } = watch;
    if (this.shell?.isRunning && !watch.hasFault) await this.readKernelLog();
    console.display.checkLog();
    health.check();
    if (panic !== undefined && !watch.isAwaited(panic) && !watch.hasFault)
      this.console.scope.io.warn(`the kernel reports: ${quotable(panic)}`);
  }

  /** A failure that has shown itself, although nothing has ended the run for it. */
  get seenFailure(): string | undefined {
    const { health, panic } = this.watch;
    return health.failedTest ?? health.fault ?? panic;
  }

  /** Stops what is running in the shell, and leaves the console as a person would find it. */
  async leaveShell(): Promise<void> {
    const { shell } = this;
    if (!shell) return;
    this.shell = undefined;
    const { console, watch } = this;
    console.interrupt(new Failure('the board is being closed'));
    await this.work.catch(() => {});
    watch.stop();
    console.resume();
    console.reader.enter('kernel', 'system');
    await shell.leave();
  }

  /** With `leavesShell`, the board's own prompt comes back, as a reset that is typed needs it. */
  async abandon(leavesShell: boolean): Promise<void> {
    const { shell } = this;
    if (leavesShell && !this.watch.end) await this.leaveShell();
    this.shell = this.console.reader.isShellThere = undefined;
    shell?.console.release();
  }

  /** The last step may have shut the system down, which is no failure. */
  private async readKernelLog(): Promise<void> {
    const { watch } = this;
    const isRead = await this.inShell("the end of the kernel's log", (shell) =>
      watch.health.readLog((code) => shell.ask(code)),
    ).catch((error: unknown) => {
      const hasVerdict =
        watch.hasFault && error instanceof Failure && error.status === ExitStatus.bootFailed;
      if (this.console.scope.signal.aborted || (hasVerdict && watch.end !== 'rebooted'))
        throw error;
      return watch.end === 'rebooted';
    });
    if (!isRead && this.watch.goals.isStrict)
      this.console.scope.io.warn(
        "the kernel's log could not be read; only the console was checked",
      );
  }

  /** No step runs on a shell until we know whose it is. */
  private async startShell(shell: LinuxShell): Promise<void> {
    const { console, watch } = this;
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
    const { console, watch } = this;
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

  private async inShell<T>(
    awaited: string,
    work: (shell: LinuxShell) => Promise<T>,
    timeoutMs?: number,
  ): Promise<T> {
    const shell = await this.reachShell();
    const { watch } = this;
    shell.console.awaited = awaited;
    const step = async (): Promise<T> => {
      if (!shell.isRunning) await this.startShell(shell);
      return work(shell).catch(async (error: unknown) => {
        const isEnd = error instanceof Failure && error.status === ExitStatus.commandFailed;
        throw isEnd && !shell.isRunning ? await this.whyShellEnded(shell, error) : error;
      });
    };
    const working = phase(awaited, () => watch.during(awaited, step, timeoutMs));
    this.work = working;
    return working;
  }
}
