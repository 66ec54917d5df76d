// The library's types. The build ships this file as it is, so it holds declarations only.
/// <reference lib="esnext.disposable" />
import type { CommandLineOptions } from './option-types.ts';

/** The command line's options in camel case, and a few of the library's own. */
export interface BoardOptions extends CommandLineOptions {
  /** The script, or a kernel. Without one, the board's running system is used. */
  readonly script?: string;
  /** Take only a board with all these tags. */
  readonly tags?: readonly string[];
  /** More words for the command line, as novaboot itself would take them. */
  readonly args?: readonly string[];
  /** Gets the console and novaboot's messages. Without it, nothing is printed. */
  readonly output?: { write(text: string | Uint8Array): unknown };
  /** Ends the wait for a board, or closes the board. */
  readonly signal?: AbortSignal;
}

export interface RunOptions {
  /** The command's stdin. Default: none. */
  readonly input?: string | Uint8Array;
  /** In milliseconds. The command is then killed, and the call fails. Default: ten minutes. */
  readonly timeout?: number;
  /** With false, an exit code other than 0 is a result and no error. */
  readonly reject?: boolean;
  /** With `buffer`, stdout and stderr are the bytes as they were printed. Default: `utf8`. */
  readonly encoding?: 'utf8' | 'buffer';
  /** Ends the call as `timeout` does. */
  readonly signal?: AbortSignal;
}

type ForBytes = { readonly encoding: 'buffer' };
type WaitOptions = Omit<RunOptions, 'input'>;

export interface RunResult<Output = string> {
  readonly command: string;
  readonly exitCode: number;
  /** Exactly as it was printed, with its final newline. */
  readonly stdout: Output;
  readonly stderr: Output;
}

export interface BackgroundCommand {
  /** Waits for the command's end. */
  wait(options: WaitOptions & ForBytes): Promise<RunResult<Uint8Array>>;
  wait(options?: WaitOptions): Promise<RunResult>;
  kill(): Promise<void>;
}

export interface BootOptions {
  /** With false, the call returns once the kernel is started, or `exiton` has matched. */
  readonly shell?: boolean;
}

export interface RebootOptions extends BootOptions {
  /** Restarts the board from its shell, as `reboot` does. Default: `sync`, and then a reset. */
  readonly command?: string;
  /** Lets the board boot by itself, into the system that is installed on it. */
  readonly installed?: boolean;
}

export interface ConsoleMatch {
  /** What came since the last match. */
  readonly before: string;
  readonly text: string;
  readonly groups: readonly (string | undefined)[];
}

export interface Board extends AsyncDisposable {
  /** As `rpi1@server`, `/dev/ttyUSB0` or `QEMU`. */
  readonly name: string;
  readonly state: 'off' | 'firmware' | 'bootloader' | 'kernel' | 'shell' | 'lost';
  /** Uploads the script's files, resets the board, boots them, and waits for a shell. */
  boot(options?: BootOptions): Promise<void>;
  /** Restarts the board and boots the same files again. */
  reboot(options?: RebootOptions): Promise<void>;
  /** Resets the board, and leaves what follows to it. */
  reset(): Promise<void>;
  powerOn(): Promise<void>;
  powerOff(): Promise<void>;
  /** Runs an sh command on the booted system. */
  run(command: string, options: RunOptions & ForBytes): Promise<RunResult<Uint8Array>>;
  run(command: string, options?: RunOptions): Promise<RunResult>;
  /** Starts a command, and leaves it running in the background. */
  spawn(command: string): Promise<BackgroundCommand>;
  /** Copies a file or a folder to the board. */
  put(local: string, remote?: string): Promise<void>;
  get(remote: string, local?: string): Promise<void>;
  /** Reads the kernel's log, and fails if it holds a new report, such as an oops. */
  checkKernel(): Promise<void>;
  readonly console: {
    /** Waits for text that has come since the last match. The default timeout is a minute. */
    expect(
      pattern: string | RegExp,
      options?: Pick<RunOptions, 'timeout' | 'signal'>,
    ): Promise<ConsoleMatch>;
    /** Types text as it is. End a line with `\n`. */
    send(text: string): Promise<void>;
    /** Returns what the console has shown since the last call. */
    take(): string;
  };
  readonly uboot: {
    /** Brings the board to its bootloader's prompt, runs the command, and returns the answer. */
    run(
      command: string | readonly string[],
      options?: Pick<RunOptions, 'timeout' | 'signal'>,
    ): Promise<string>;
    /** The same with the exit code, like the system's `run`. The answer is `stdout`. */
    exec(
      command: string | readonly string[],
      options: WaitOptions & ForBytes,
    ): Promise<RunResult<Uint8Array>>;
    exec(command: string | readonly string[], options?: WaitOptions): Promise<RunResult>;
  };
  /** Gives the board back, and then fails for any fault that no other call has told. */
  close(): Promise<void>;
}

/** Every failure of the library. A failed command's also has the fields of its result. */
export declare class BoardError extends Error {
  /** The exit status that the command line would have. */
  readonly status: number;
  /** The console's last lines. */
  readonly console: string;
  /** The kernel's reports that have failed the call, with source lines where the build gives them. */
  readonly trace?: string;
  /** On a lab's board, the ID for the server's `log --turn`. */
  readonly turn?: string;
  readonly exitCode?: number;
  /** With `encoding: 'buffer'`, these two are bytes. */
  readonly stdout?: string;
  readonly stderr?: string;
}

/** Builds the script's files and waits for a board. It is not booted yet. */
export declare function openBoard(options: BoardOptions): Promise<Board>;

/** Gets all of these boards or none. They are always distinct. */
export declare function openBoards<const All extends readonly BoardOptions[]>(
  all: All,
): Promise<{ -readonly [Index in keyof All]: Board }>;
