// The Board as the library hands it out: checked arguments, one call at a time, text in place of
// bytes, and errors that hold the console. api.ts describes each method.
import { fromBytes, toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { withoutPasswords } from '../../text/passwords.ts';
import { excerpt } from '../../text/printable.ts';
import type { Board } from '../board/board.ts';
import { withRetries } from '../board/retry.ts';
import { type BootedSystem, commandFailure } from '../board/system.ts';
import type { BootloaderCommand, CommandTerms } from '../bootloader/bootloader.ts';
import { ExitStatus, isLabFault, statusOf, usageError } from '../runtime/exit-status.ts';
import { checkLocalFiles } from '../linux/transfer/local-files.ts';
import type { CopyStep } from '../options/requests/system.ts';
import { type FaultEntry, faultsThatCount } from '../verdict/excuses.ts';
import { modulesNamedIn, noteGiven } from '../verdict/origin.ts';
import { ofKind } from '../verdict/record.ts';
import { placeAfter, type Verdict, verdictOf } from '../verdict/verdict.ts';
import type * as api from './api.ts';
import { ConsoleText } from './console.ts';
import { BoardError, cancellation, DetailedFailure } from './error.ts';

const RUN_TIMEOUT_MS = 600_000;
const EXPECT_TIMEOUT_MS = 60_000;

function text(value: unknown, what: string): string {
  if (typeof value === 'string' && value !== '' && !value.includes('\0')) return value;
  throw usageError(`${what} must be a string that is not empty and holds no NUL`);
}

/** How results and messages show it. */
function lineOf(command: BootloaderCommand): string {
  const isWords = Array.isArray(command) && command.every((word) => typeof word === 'string');
  const line = text(isWords ? command.join(' ') : command, 'the command');
  if (/[\0-\x1f]/.test(line)) throw usageError('a command for the bootloader is one line');
  return line;
}

/** Refuses options that it does not know, since a mistyped `timeout` would wait for long. */
function checked<Given extends object>(
  options: Given | undefined,
  ...known: (keyof Given & string)[]
): Given {
  const given = options ?? ({} as Given);
  const unknown = Object.keys(given).find((name) => !(known as string[]).includes(name));
  if (unknown !== undefined)
    throw usageError(`unknown option ${excerpt(unknown)}; there are: ${known.join(', ')}`);
  const { timeout = 1, encoding = 'utf8', signal, reject = true } = given as api.RunOptions;
  if (typeof timeout !== 'number' || !(timeout > 0))
    throw usageError('timeout must be a number of milliseconds, more than 0');
  if (encoding !== 'utf8' && encoding !== 'buffer')
    throw usageError('encoding must be utf8 or buffer');
  if (typeof reject !== 'boolean') throw usageError('reject must be true or false');
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw usageError('signal must be an AbortSignal');
  return given;
}

const WAIT_OPTIONS = ['timeout', 'reject', 'encoding', 'signal'] as const;

/** What a command has printed so far, as bytes. */
interface Printed {
  stdout: string;
  stderr: string;
}

type Outputs<Output> = Omit<api.RunResult<Output>, 'exitCode'>;

/** api.ts ties `Output` to the encoding. */
function outputsOf<Output>(
  command: string,
  { stdout, stderr }: Printed,
  encoding: api.RunOptions['encoding'],
): Outputs<Output> {
  const decode = (bytes: string): Output =>
    (encoding === 'buffer' ? Buffer.from(bytes, 'latin1') : fromBytes(bytes)) as Output;
  return { command, stdout: decode(stdout), stderr: decode(stderr) };
}

function withTrace(failure: Failure, faults: readonly FaultEntry[]): Failure {
  const traces = faults.map(({ fault }) => fault.decoded?.trace ?? fault.trace);
  return new DetailedFailure(failure, { trace: withoutPasswords(fromBytes(traces.join('\n'))) });
}

function lastWordsOf(bytes: string): string {
  return excerpt(fromBytes(bytes).trim().split('\n').at(-1) ?? '', 200);
}

/** A wrong argument or a missing file says nothing of the board. */
function isCallersFault(error: unknown): boolean {
  return statusOf(error) <= ExitStatus.usage;
}

export class LibraryBoard implements api.Board {
  private readonly text: ConsoleText;
  private lastCall: Promise<unknown> = Promise.resolve();
  private pendingCalls = 0;
  /** A step has run since the kernel's log was last read. */
  private isUnchecked = false;
  private labFault?: Failure;
  /** That of the first call that has failed on the board. */
  private status = 0;

  readonly console: api.Board['console'] = {
    expect: (pattern, options) =>
      this.guarded(() => {
        const { timeout = EXPECT_TIMEOUT_MS, signal } = checked(options, 'timeout', 'signal');
        return this.text
          .expect(
            pattern instanceof RegExp ? pattern : text(pattern, 'the pattern'),
            timeout,
            signal,
          )
          .catch((error: unknown) => this.explainCrash(error));
      }),
    send: (keys) =>
      this.inOrder(() => {
        if (typeof keys !== 'string') throw usageError('send takes a string');
        return this.board.type(toBytes(keys));
      }),
    take: () => this.text.take(),
  };

  readonly uboot: api.Board['uboot'] = {
    run: (command, options) =>
      this.inOrder(async () => {
        const { timeout, signal } = checked(options, 'timeout', 'signal');
        const terms = { seconds: timeout && timeout / 1000 };
        return fromBytes(await this.inBootloader(command, terms, signal));
      }),
    exec: <Output>(command: BootloaderCommand, options?: api.RunOptions) =>
      this.inOrder(() => this.execInBootloader<Output>(command, checked(options, ...WAIT_OPTIONS))),
  };

  /** `release` closes the board and all else that was opened for it. */
  constructor(
    private readonly board: Board,
    private readonly release: () => Promise<void>,
  ) {
    this.text = new ConsoleText(board.task.record, board.task.goals.isStrict);
    board.onConsole = (console) => this.text.follow(console);
  }

  get name(): string {
    return this.board.connection?.target.name ?? '';
  }

  get state(): api.Board['state'] {
    return this.board.state;
  }

  boot(options?: api.BootOptions): Promise<void> {
    const { board } = this;
    const { retries } = board.task.goals;
    return this.inOrder(async () => {
      const how = checked(options, 'shell');
      const attempt = (): Promise<Verdict> =>
        this.start(how, () => this.leaveSystem(() => board.boot()));
      this.tell(await withRetries(board.scope, retries, attempt));
    });
  }

  reboot(options?: api.RebootOptions): Promise<void> {
    return this.inOrder(async () => {
      const { command, installed = false } = checked(options, 'shell', 'command', 'installed');
      const how = {
        command: command === undefined ? command : text(command, 'command'),
        isInstalled: installed,
      };
      this.tell(await this.start(options ?? {}, () => this.board.reboot(how)));
    });
  }

  reset(): Promise<void> {
    return this.inOrder(() => {
      this.text.forget();
      return this.leaveSystem(() => this.board.reset());
    });
  }

  powerOn(): Promise<void> {
    return this.inOrder(() => this.board.switchPower('on'));
  }

  powerOff(): Promise<void> {
    return this.inOrder(() => this.leaveSystem(() => this.board.switchPower('off')));
  }

  run<Output>(command: string, options?: api.RunOptions): Promise<api.RunResult<Output>> {
    return this.inOrder(async () => {
      const { input, ...how } = checked(options, 'input', ...WAIT_OPTIONS);
      if (input !== undefined && typeof input !== 'string' && !(input instanceof Uint8Array))
        throw usageError('input must be a string or a Uint8Array');
      const { origin } = this.board.connection?.watch?.system ?? {};
      noteGiven(origin, modulesNamedIn(text(command, 'the command')));
      return this.command(command, how, (printed, timeoutMs) =>
        this.board.system.run(
          {
            text: command,
            input: input === undefined ? undefined : Buffer.from(input),
            onOutput: (bytes) => (printed.stdout += bytes),
            onError: (bytes) => (printed.stderr += bytes),
          },
          timeoutMs,
        ),
      );
    });
  }

  spawn(command: string): Promise<api.BackgroundCommand> {
    return this.inOrder(async () => {
      // The caller may be about to wait for what the command makes the kernel say.
      const quietly = { isJudged: false };
      const start = async (): ReturnType<BootedSystem['spawn']> =>
        this.board.system.spawn(text(command, 'the command'));
      const spawned = await this.step(start, quietly);
      return {
        kill: () => this.inOrder(() => this.step(() => spawned.kill(), quietly)),
        wait: <Output>(options?: api.RunOptions) =>
          this.inOrder(() =>
            this.command<Output>(
              command,
              checked(options, ...WAIT_OPTIONS),
              async (printed, timeoutMs) => {
                const { status, ...outputs } = await spawned.wait(timeoutMs);
                Object.assign(printed, outputs);
                return status;
              },
            ),
          ),
      };
    });
  }

  put(local: string, remote: string = '.'): Promise<void> {
    return this.inOrder(() => this.step(() => this.copy('put', local, remote)));
  }

  get(remote: string, local: string = '.'): Promise<void> {
    return this.inOrder(() => this.step(() => this.copy('get', local, remote)));
  }

  checkKernel(): Promise<void> {
    return this.inOrder(() => this.step(() => this.readKernelLog()));
  }

  /** What no call has told yet, such as a report that `quiet` has hidden, fails this one. */
  async close(): Promise<void> {
    const { board } = this;
    const isIdle = this.pendingCalls === 0 && !board.scope.signal.aborted;
    try {
      if (isIdle)
        await this.inOrder(async () =>
          this.tell(await board.judge(() => this.lookOnceMore(), { endsBoot: true })),
        );
    } finally {
      await board.close(this.status, this.labFault);
      await this.release();
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Turns whatever goes wrong into a BoardError. */
  async guarded<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this.board.scope;
    try {
      if (!signal.aborted) return await work();
    } catch (error) {
      if (isLabFault(error)) this.labFault = error;
      if (!isCallersFault(error)) this.status ||= statusOf(error);
      if (!signal.aborted) throw this.errorOf(error);
    }
    throw this.errorOf(usageError('the board is closed; open another'));
  }

  private errorOf(cause: unknown): BoardError {
    return new BoardError(cause, this.text.lastLines, this.board.server?.turnId());
  }

  private async copy(kind: CopyStep['kind'], local: string, remote: string): Promise<void> {
    const step = { kind, local: text(local, 'local'), remote: text(remote, 'remote') };
    checkLocalFiles([step]);
    if (kind === 'put') noteGiven(this.board.system.watch.system.origin, [local]);
    return this.board.system.copy(step);
  }

  private inOrder<T>(work: () => Promise<T>): Promise<T> {
    this.pendingCalls++;
    const result = this.lastCall.then(() => this.guarded(work)).finally(() => this.pendingCalls--);
    this.lastCall = result.catch(() => {});
    return result;
  }

  private tell({ cause, faults }: Verdict): void {
    if (!cause) return;
    if (faults.length === 0 || !(cause.error instanceof Failure)) throw cause.error;
    throw withTrace(cause.error, faults);
  }

  /** A panic that ends a wait for text is told there, and so reaches no verdict. */
  private async explainCrash(error: unknown): Promise<never> {
    const faults = ofKind(this.board.task.record.stretch, 'report', 'panic');
    if (statusOf(error) !== ExitStatus.bootFailed || faults.length === 0) throw error;
    await this.board.decodeFaults(faults);
    const { message, status } = error as Failure;
    throw withTrace(new Failure(message + placeAfter(message, faults), status), faults);
  }

  /** Unless `isJudged`, work that succeeds leaves what has been seen to a later call. */
  private async verdictOn(work: Promise<unknown>, isJudged: boolean): Promise<Verdict> {
    const [outcome] = await Promise.allSettled([work]);
    if (outcome.status === 'rejected' && isCallersFault(outcome.reason)) throw outcome.reason;
    const isLeft = outcome.status === 'fulfilled' && !isJudged;
    const { record, goals } = this.board.task;
    if (isLeft) return verdictOf([], goals);
    // The call fails anyway, and the system can still say which modules its report is about.
    if (goals.isStrict && faultsThatCount(record.stretch, goals.ignored).length > 0)
      await this.lookOnceMore().catch(() => {});
    return this.board.judge(() => work);
  }

  /** Work in the system's shell. After its failure, the next step can run. */
  private async step<T>(work: () => Promise<T>, { isJudged = true } = {}): Promise<T> {
    const { board } = this;
    this.isUnchecked = true;
    const working = work();
    const verdict = await this.verdictOn(working, isJudged);
    if (verdict.cause && board.connection?.watch) await board.system.recover().catch(() => {});
    this.tell(verdict);
    return working;
  }

  /** A failure holds as much of the result as there is. */
  private async command<Output>(
    command: string,
    { timeout = RUN_TIMEOUT_MS, reject = true, encoding, signal }: api.RunOptions,
    run: (printed: Printed, timeoutMs: number) => Promise<number>,
  ): Promise<api.RunResult<Output>> {
    const printed = { stdout: '', stderr: '' };
    let exitCode: number | undefined;
    const soFar = (): Outputs<Output> => outputsOf(command, printed, encoding);
    const cancelled = (): Failure => cancellation(`the end of "${excerpt(command)}"`);
    const cancel = (): void => this.board.connection?.watch?.waits.interrupt(cancelled());
    const work = async (): Promise<api.RunResult<Output>> => {
      if (signal?.aborted) throw cancelled();
      signal?.addEventListener('abort', cancel);
      try {
        exitCode = await run(printed, timeout);
      } finally {
        signal?.removeEventListener('abort', cancel);
      }
      if (exitCode === 0 || !reject) return { ...soFar(), exitCode };
      throw commandFailure(command, exitCode, lastWordsOf(printed.stderr));
    };
    return this.step(work).catch((error: unknown) => {
      if (!(error instanceof Failure)) throw error;
      throw new DetailedFailure(error, exitCode === undefined ? soFar() : { ...soFar(), exitCode });
    });
  }

  private async inBootloader(
    command: BootloaderCommand,
    terms: CommandTerms,
    signal?: AbortSignal,
  ): Promise<string> {
    const { board } = this;
    const cancelled = cancellation(`the end of "${excerpt(lineOf(command))}"`);
    const cancel = (): void => board.connection?.console?.interrupt(cancelled);
    return this.leaveSystem(async () => {
      if (signal?.aborted) throw cancelled;
      signal?.addEventListener('abort', cancel);
      try {
        return await board.runInBootloader(command, terms);
      } finally {
        signal?.removeEventListener('abort', cancel);
        if (signal?.aborted) board.connection?.console?.resume();
      }
    });
  }

  /** A bootloader has one stream, which counts as stdout. */
  private async execInBootloader<Output>(
    given: BootloaderCommand,
    { timeout = RUN_TIMEOUT_MS, reject = true, encoding, signal }: api.RunOptions,
  ): Promise<api.RunResult<Output>> {
    const terms = { seconds: timeout / 1000, mayFail: true };
    const command = lineOf(given);
    const stdout = await this.inBootloader(given, terms, signal);
    // hush leaves $? as it was after a line that it cannot parse.
    const code = /^syntax error\n$/.test(stdout)
      ? '1'
      : await this.board.runInBootloader('echo $?');
    const exitCode = Number(/^-?\d+$/m.exec(code)?.[0]);
    if (Number.isNaN(exitCode))
      throw usageError('this bootloader gives no exit codes; build it with CONFIG_HUSH_PARSER');
    const result = { ...outputsOf<Output>(command, { stdout, stderr: '' }, encoding), exitCode };
    if (exitCode === 0 || !reject) return result;
    throw new DetailedFailure(commandFailure(command, exitCode, lastWordsOf(stdout)), result);
  }

  /** Call it before the system goes, since its log goes with it. */
  private async lookOnceMore(): Promise<void> {
    const { board } = this;
    if (this.isUnchecked && board.connection?.watch && board.system.isAtHand)
      await this.readKernelLog();
  }

  /** The work is done even if the board has hung, which it may be meant to cure. */
  private async leaveSystem<T>(work: () => Promise<T>): Promise<T> {
    await this.lookOnceMore().catch((error: unknown) => this.board.task.record.fail(error));
    return work();
  }

  private async readKernelLog(): Promise<void> {
    const { system } = this.board;
    if (system.hasShell) await system.checkHealth();
    this.isUnchecked = false;
  }

  private start({ shell = true }: api.BootOptions, begin: () => Promise<void>): Promise<Verdict> {
    const { board } = this;
    const awaitsText = board.task.goals.exitOn.length > 0;
    const work = async (): Promise<void> => {
      this.text.forget();
      await begin();
      const { system } = board;
      const { watch } = system;
      try {
        if (shell) await system.reachShell();
        else if (watch.goals.exitOn.length > 0) await system.awaitOwnText();
        if (shell) await this.readKernelLog();
      } finally {
        // The time limits are the boot's. Each command has its own.
        watch.waits.stopClock();
      }
    };
    return this.verdictOn(work(), shell || awaitsText);
  }
}
