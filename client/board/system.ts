// What we do with the system of one boot: await its text, reach its shell, and take steps there.
import { now, startTimer } from '../../process/deadline.ts';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus, labFault, usageError } from '../runtime/exit-status.ts';
import { UncheckedOutput } from '../linux/output.ts';
import type { ShellCommand } from '../linux/run.ts';
import { LinuxShell } from '../linux/shell.ts';
import type { SpawnResult } from '../linux/spawn.ts';
import type { StreamingCommand } from '../linux/streams.ts';
import { systemRequest, type CopyStep, nameOf } from '../options/requests/system.ts';
import { isInDoubt, lackOfProof, objectionTo } from '../verdict/identity.ts';
import type { RunRecord } from '../verdict/record.ts';
import type { Connection } from './connection.ts';
import { askShell, isNewText, newSystemId } from './evidence.ts';
import { SHOW_WARNINGS_CODE } from './kernel-reports.ts';
import { awaitedText } from '../task/goals.ts';
import { missingLoader } from './missing-loader.ts';
import { connectionFault } from './waits.ts';
import { RESTARTED, type Watch } from './watch.ts';

/** For a shell that has ended to offer a prompt again. */
const NEW_PROMPT_MS = 5000;

/** For the whole look at the kernel's log, on a slow board and a slow line. */
const HEALTH_MS = 120_000;
const BOOT_ID_CODE = 'read -r l</proc/sys/kernel/random/boot_id;echo $l';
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
  private isProofAsked = false;
  private readonly startedAt = now();

  constructor(
    readonly connection: Connection,
    readonly console: BoardConsole,
    readonly watch: Watch,
    private readonly record: RunRecord,
  ) {}

  /** Waits for --exiton, for the --send that ends the matching, or for an answer of `other`. */
  async awaitText<T>(other: () => T | undefined = () => undefined): Promise<Watch['outcome'] | T> {
    const { console, watch } = this;
    const { goals, system } = watch;
    const ending = await watch.awaitText(other);
    if (!ending && goals.awaitsText)
      throw await console.closedBefore(`${awaitedText(goals)} arrived`, ExitStatus.bootFailed);
    // A shell can give more evidence.
    if (ending === 'passed' && (!goals.usesSystem || objectionTo(system))) await this.prove();
    return ending;
  }

  /** Waits for --exiton, where no shell will follow to give more evidence. */
  async awaitOwnText(): Promise<void> {
    await this.awaitText();
    await this.prove();
  }

  /** Call it when --failon has watched for all of its time. It fails unless that proves something. */
  async confirmSilence(): Promise<void> {
    const { connection, console, watch } = this;
    const stalled = await watch.waits.during(undefined, () => connectionFault(console));
    if (stalled) throw stalled;
    if (connection.hasBooted && !console.reader.hasShownLife)
      throw labFault('the board has printed nothing since its reset; check its power and console');
    watch.system.isResetSeen ||= connection.quietSince !== undefined && console.reader.hasShownLife;
    await this.prove();
    this.record.meet('watch');
  }

  /** Waits for --exiton if there is one, and then for the system's shell. */
  async reachShell(): Promise<LinuxShell> {
    if (this.shell) return this.shell;
    const { connection, console, watch } = this;
    const awaitsText = watch.goals.exitOn.length > 0;
    if (awaitsText) await this.awaitText();
    const isRunning = !connection.hasBooted || watch.system.shell !== undefined;
    const state = isRunning ? 'running' : awaitsText ? 'announced' : 'booting';
    const request = systemRequest(connection.requests);
    const shell = (this.shell = new LinuxShell(console, request, state, connection.target));
    connection.scope.defer(() => this.leaveShell());
    watch.enter('login');
    await this.inShell('a shell', async () => {});
    return shell;
  }

  /** Resolves to the command's exit status. */
  run(command: ShellCommand, timeoutMs?: number): Promise<number> {
    const { text } = command;
    return this.inShell(
      endOf(text),
      (shell) => this.withTests(text, () => shell.run(command)),
      timeoutMs,
    );
  }

  /** Its status alone says how it went, so its output is not read for tests' results. */
  exec(command: StreamingCommand): Promise<number> {
    const { watch } = this;
    return this.inShell(endOf(command.text), async (shell) => {
      watch.commandTests = { add: () => {}, distrust: () => {} };
      try {
        return await shell.exec(command);
      } finally {
        watch.commandTests = undefined;
        watch.reports.noteCommandEnd();
      }
    });
  }

  /** Why a command has failed, if a program of its could not be started. `output` is its last. */
  whyNotFound(status: number, output: string): Promise<string | undefined> {
    const ask = (code: string): Promise<string> =>
      this.inShell('a shell', (shell) => shell.ask(code));
    return missingLoader(status, output, ask);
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
      wait: (timeoutMs) => inSameShell(() => this.withTests(text, () => spawned.wait()), timeoutMs),
      kill: () => inSameShell(() => spawned.kill()),
    };
  }

  /** Gives the console to someone who types. The next step takes it back. */
  async releaseConsole(): Promise<void> {
    if (!this.watch.end) await this.shell?.leave();
    this.shell?.console.release();
    this.watch.isTypedAt = true;
  }

  get hasShell(): boolean {
    return this.shell !== undefined;
  }

  /** Whether our agent is running, and so can be asked something at once. */
  get isAtHand(): boolean {
    return this.isUsable && this.shell?.isRunning === true;
  }

  /** Whether a step could run now, without a wait for a shell. */
  get isUsable(): boolean {
    return this.hasShell && !this.watch.hasFault && !this.console.hasEnded;
  }

  /** Runs a command that restarts the board, and resolves at the first sign of that. */
  async restartBy(text: string): Promise<void> {
    const { console, watch } = this;
    const shell = await this.reachShell();
    await this.inShell('a shell', () => shell.ask(SHOW_WARNINGS_CODE));
    const onOutput = (bytes: string): void => console.display.print(bytes);
    const restart = async (): Promise<number | undefined> => {
      const running = this.withTests(text, () => {
        watch.commandTests?.distrust();
        return shell.run({ text, onOutput, isUnchecked: true });
      });
      const status = await running.catch(() => 0);
      if (status !== 0 && status < KILLED_STATUS) return status;
      await console.until(() => false);
      throw await console.closedBefore('the board restarted', ExitStatus.bootFailed);
    };
    console.forget();
    watch.enter('restarting');
    console.reader.enter('shell', 'restarting');
    const status = await watch.waits
      .during(`the restart by "${excerpt(text)}"`, restart, RESTART_SECONDS * 1000)
      .catch((error: unknown) =>
        error === RESTARTED ? undefined : Promise.reject(error as Error),
      );
    if (status === undefined) return console.resume();
    watch.enter('shell');
    console.reader.enter('shell', 'shell');
    throw commandFailure(text, status);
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
    if (watch.waits.isTimeUp || !(await shell.isAnswering(true))) return false;
    watch.recover();
    await shell.stopCommand();
    return true;
  }

  /** Adds to the record what the kernel has reported only to its log. */
  async checkHealth(): Promise<void> {
    const { connection, console, watch } = this;
    const isHeld = watch.goals.isHeld || connection.hold !== undefined;
    try {
      await this.inShell(
        "the end of the kernel's log",
        (shell) => watch.reports.readLog((code) => shell.ask(code), isHeld),
        HEALTH_MS,
      );
    } catch (error) {
      // The last step may have shut the system down, which is no failure.
      const isShutDown = watch.end === 'rebooted' && !console.scope.signal.aborted;
      if (!isShutDown && console.hasEnded && !watch.hasFault)
        throw await console.closedBefore("the kernel's log was read");
      if (!isShutDown) throw error;
    }
    this.record.meet('health');
  }

  /** Stops what is running in the shell, and leaves the console as a person would find it. */
  async leaveShell(): Promise<void> {
    const { shell } = this;
    if (!shell) return;
    this.shell = undefined;
    const { console, watch } = this;
    console.interrupt(new Failure('the board is being closed'));
    await this.work.catch(() => {});
    watch.waits.stopClock();
    console.resume();
    await shell.leave();
    shell.console.release();
    console.mode = 'hidden';
    console.reader.enter('kernel', 'system');
    watch.enter('left');
  }

  /** With `leavesShell`, the board's own prompt comes back, as a reset that is typed needs it. */
  async abandon(leavesShell: boolean): Promise<void> {
    const { shell } = this;
    if (leavesShell && !this.watch.end) await this.leaveShell();
    this.shell = this.console.reader.isShellThere = undefined;
    shell?.console.release();
    this.console.mode = 'raw';
  }

  private async withTests<T>(command: string, work: () => Promise<T>): Promise<T> {
    const { record, watch } = this;
    const tests = (watch.commandTests = record.openStream(command));
    try {
      return await work();
    } finally {
      watch.commandTests = undefined;
      watch.reports.noteCommandEnd();
      record.closeStream(tests);
    }
  }

  /** Gets what evidence can be had that the system is the user's. Nothing passes without it. */
  private async prove(): Promise<void> {
    const { connection, console, watch } = this;
    const { system, goals, passed } = watch;
    // The bootloader compares only the size of an image that it knows nothing about.
    const isUnverified = system.isLaunched && system.kernels.some(({ isLinux }) => !isLinux);
    if ((isUnverified || (system.resetAt && isInDoubt(system))) && !objectionTo(system))
      system.wasFetched ??= await connection.wasFetched(system.unwanted ?? system.kernels);
    const wouldDo = (): boolean => !lackOfProof({ ...system, isResetSeen: true });
    if (passed && !objectionTo(system) && lackOfProof(system) && wouldDo()) {
      const absentMs = passed.at - (connection.quietSince ?? this.startedAt);
      const patterns = goals.exitOn.map(({ pattern }) => pattern);
      system.isResetSeen = await isNewText(console, patterns, passed.match, absentMs);
    }
    if (!this.isProofAsked) this.record.add({ kind: 'proof', system });
    this.isProofAsked = true;
    const failure = objectionTo(system) ?? (goals.isStrict && lackOfProof(system));
    if (failure) throw failure;
    system.isUp = true;
    system.id ??= newSystemId();
  }

  /** The first answer shows whether the board can check its output at all. */
  private async ask(shell: LinuxShell, code: string): Promise<string> {
    try {
      return await shell.ask(code);
    } catch (error) {
      if (!(error instanceof UncheckedOutput)) throw error;
      if (this.watch.goals.isStrict) throw labFault(`${error.message}, or --no-strict`);
      this.record.add({ kind: 'doubt', failure: error });
      shell.checksOutput = false;
      return shell.ask(code);
    }
  }

  /** No step runs on a shell until we know whose it is. */
  private async startShell(shell: LinuxShell): Promise<void> {
    const { console, watch } = this;
    await shell.start();
    console.reader.enter('shell', 'shell');
    console.reader.isShellThere = (mayType) => shell.isAnswering(mayType);
    watch.enter('shell');
    try {
      await phase('identity', () =>
        askShell(watch.system, (code) => this.ask(shell, code), watch.goals),
      );
      await this.prove();
    } catch (error) {
      await shell.leave();
      throw error;
    }
  }

  /** A shell that has ended may be a restart that showed no sign, or a network that has stalled. */
  private async whyShellEnded(shell: LinuxShell, ended: Failure): Promise<unknown> {
    const { console, watch } = this;
    const stalled = await connectionFault(console);
    const bootId = watch.system.shell?.bootId;
    if (stalled || !bootId) return stalled ?? ended;
    const timer = startTimer(NEW_PROMPT_MS, () => console.interrupt(ended));
    const answer = await shell.ask(BOOT_ID_CODE).catch(() => bootId);
    clearTimeout(timer);
    if (!watch.hasFault) console.resume();
    if (answer.trim() === bootId) return ended;
    await shell.leave();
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
    const working = phase(awaited, () => watch.waits.during(awaited, step, timeoutMs));
    this.work = working;
    return working;
  }
}
