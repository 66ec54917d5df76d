// The Board as the library hands it out: checked arguments, one call at a time, text in place of
// bytes, and errors that hold the console. api.ts describes each method.
import { fromBytes, toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { Board } from '../board/board.ts';
import { afterFailure, withRetries } from '../board/retry.ts';
import { commandFailure } from '../board/system.ts';
import { isLabFault, usageError } from '../runtime/exit-status.ts';
import { checkLocalFiles } from '../linux/transfer/local-files.ts';
import type { CopyStep } from '../options/requests/system.ts';
import type * as api from './api.ts';
import { ConsoleText } from './console.ts';
import { BoardError, CommandFailed } from './error.ts';

const RUN_TIMEOUT_MS = 600_000;
const EXPECT_TIMEOUT_MS = 60_000;

function text(value: unknown, what: string): string {
  if (typeof value === 'string' && value !== '' && !value.includes('\0')) return value;
  throw usageError(`${what} must be a string that is not empty and holds no NUL`);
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
  const { timeout = 1 } = given as api.RunOptions;
  if (typeof timeout !== 'number' || !(timeout > 0))
    throw usageError('timeout must be a number of milliseconds, more than 0');
  return given;
}

function resultOrThrow(result: api.RunResult, reject: boolean = true): api.RunResult {
  const { command, exitCode, stderr } = result;
  if (exitCode === 0 || !reject) return result;
  const lastWords = excerpt(stderr.trim().split('\n').at(-1) ?? '', 200);
  throw new CommandFailed(commandFailure(command, exitCode, lastWords), result);
}

export class LibraryBoard implements api.Board {
  private readonly text: ConsoleText;
  private lastCall: Promise<unknown> = Promise.resolve();
  private labFault?: Failure;

  readonly console: api.Board['console'] = {
    expect: (pattern, options) =>
      this.guarded(() => {
        const { timeout = EXPECT_TIMEOUT_MS } = checked(options, 'timeout');
        return this.text.expect(
          pattern instanceof RegExp ? pattern : text(pattern, 'the pattern'),
          timeout,
        );
      }),
    send: (keys) =>
      this.inOrder(() => {
        if (typeof keys !== 'string') throw usageError('send takes a string');
        return this.board.type(toBytes(keys));
      }),
    take: () => this.text.take(),
  };

  readonly uboot: api.Board['uboot'] = {
    run: (command) =>
      this.inOrder(async () => {
        if (/[\0-\x1f]/.test(text(command, 'the command')))
          throw usageError('a command for the bootloader is one line');
        return fromBytes(await this.board.runInBootloader(command));
      }),
  };

  /** `release` closes the board and all else that was opened for it. */
  constructor(
    private readonly board: Board,
    private readonly release: () => Promise<void>,
  ) {
    this.text = new ConsoleText(board.job.goals.isStrict);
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
    const { retries } = board.job.goals;
    const attempt = (): Promise<void> =>
      this.start(checked(options, 'shell'), () => board.boot()).catch((error: unknown) => {
        throw afterFailure(error, board.seenFailure, retries);
      });
    return this.inOrder(() => withRetries(board.scope, retries, attempt));
  }

  reboot(options?: api.RebootOptions): Promise<void> {
    return this.inOrder(() => {
      const { command, installed = false } = checked(options, 'shell', 'command', 'installed');
      const how = {
        command: command === undefined ? command : text(command, 'command'),
        isInstalled: installed,
      };
      return this.start(options ?? {}, () => this.board.reboot(how));
    });
  }

  reset(): Promise<void> {
    return this.inOrder(() => {
      this.text.forget();
      return this.board.reset();
    });
  }

  powerOn(): Promise<void> {
    return this.inOrder(() => this.board.switchPower('on'));
  }

  powerOff(): Promise<void> {
    return this.inOrder(() => this.board.switchPower('off'));
  }

  run(command: string, options?: api.RunOptions): Promise<api.RunResult> {
    return this.step(async () => {
      const {
        input,
        timeout = RUN_TIMEOUT_MS,
        reject,
      } = checked(options, 'input', 'timeout', 'reject');
      if (input !== undefined && typeof input !== 'string' && !(input instanceof Uint8Array))
        throw usageError('input must be a string or a Uint8Array');
      let [stdout, stderr] = ['', ''];
      const soFar = (): Omit<api.RunResult, 'exitCode'> => ({
        command,
        stdout: fromBytes(stdout),
        stderr: fromBytes(stderr),
      });
      const running = this.board.system.run(
        {
          text: text(command, 'the command'),
          input: input === undefined ? undefined : Buffer.from(input),
          onOutput: (bytes) => (stdout += bytes),
          onError: (bytes) => (stderr += bytes),
        },
        timeout,
      );
      const exitCode = await running.catch((error: unknown) => {
        throw error instanceof Failure ? new CommandFailed(error, soFar()) : error;
      });
      this.board.system.watch.health.check();
      return resultOrThrow({ ...soFar(), exitCode }, reject);
    });
  }

  spawn(command: string): Promise<api.BackgroundCommand> {
    return this.step(async () => {
      const spawned = await this.board.system.spawn(text(command, 'the command'));
      return {
        kill: () => this.step(() => spawned.kill()),
        wait: (options) =>
          this.step(async () => {
            const { timeout = RUN_TIMEOUT_MS, reject } = checked(options, 'timeout', 'reject');
            const { status, stdout, stderr } = await spawned.wait(timeout);
            return resultOrThrow(
              { command, exitCode: status, stdout: fromBytes(stdout), stderr: fromBytes(stderr) },
              reject,
            );
          }),
      };
    });
  }

  put(local: string, remote: string = '.'): Promise<void> {
    return this.step(() => this.copy('put', local, remote));
  }

  get(remote: string, local: string = '.'): Promise<void> {
    return this.step(() => this.copy('get', local, remote));
  }

  checkKernel(): Promise<void> {
    return this.step(() => this.board.system.checkHealth());
  }

  async close(): Promise<void> {
    await this.board.close(this.labFault);
    await this.release();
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
      if (!signal.aborted) throw this.errorOf(error);
    }
    throw this.errorOf(usageError('the board is closed; open another'));
  }

  private errorOf(cause: unknown): BoardError {
    return new BoardError(cause, this.text.lastLines, this.board.server?.turnId());
  }

  private copy(kind: CopyStep['kind'], local: string, remote: string): Promise<void> {
    const step = { kind, local: text(local, 'local'), remote: text(remote, 'remote') };
    checkLocalFiles([step]);
    return this.board.system.copy(step);
  }

  private inOrder<T>(work: () => Promise<T>): Promise<T> {
    const result = this.lastCall.then(() => this.guarded(work));
    this.lastCall = result.catch(() => {});
    return result;
  }

  /** Work in the system's shell. After its failure, the next step can run. */
  private step<T>(work: () => Promise<T>): Promise<T> {
    return this.inOrder(() =>
      work().catch(async (error: unknown) => {
        if (this.board.connection?.watch) await this.board.system.recover().catch(() => {});
        throw error;
      }),
    );
  }

  private async start(
    { shell = true }: api.BootOptions,
    begin: () => Promise<void>,
  ): Promise<void> {
    const { board } = this;
    this.text.forget();
    await begin();
    const { system } = board;
    const { watch } = system;
    try {
      if (shell) await system.reachShell();
      else if (watch.goals.exitOn.length > 0) await system.awaitText();
    } finally {
      // The time limits are the boot's. Each command has its own.
      watch.limits.stop();
    }
    if (shell) await system.checkHealth();
  }
}
