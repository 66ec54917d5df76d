// Drives a program from outside, as a user would, on pipes or on a terminal.
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { exitOf } from '../../process/exit.ts';
import { packageRoot } from '../../process/installation.ts';
import { startPtySubprocess } from '../../process/pty-subprocess.ts';

export const built = (name: string) => join(packageRoot, 'dist', `${name}.cjs`);

/** The tester's own configuration, agent and certificates stay out of the tests. */
export const cleanEnv = {
  PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
  LANG: 'C.UTF-8',
  TERM: 'xterm',
  // Not even root can make this folder, so no test leaves a cache there for another to meet.
  HOME: '/sys/nonexistent',
  NOVABOOT_CONFIG_DIR: '/nonexistent',
};

export interface StartOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** Written to stdin, which is then closed. Without it, stdin stays open. */
  input?: string | Buffer;
}

export class Program {
  /** Output as bytes, one character each. On a terminal, all of it is in stdout. */
  stdout = '';
  stderr = '';
  status?: number;
  readonly exited: Promise<this>;
  private readonly changes = new EventEmitter().setMaxListeners(0);

  constructor(
    readonly pid: number,
    readonly stdin: Writable,
    readonly streams: { stdout: Readable; stderr?: Readable },
    exit: Promise<{ status: number }>,
  ) {
    stdin.on('error', () => {});
    const ends = Object.entries(streams).map(([name, stream]) => {
      stream.on('data', (chunk) => {
        this[name] += chunk.toString('latin1');
        this.changes.emit('change');
      });
      return once(stream, 'end');
    });
    this.exited = Promise.all([exit, ...ends]).then(([{ status }]) => {
      this.status = status;
      this.changes.emit('change');
      return this;
    });
  }

  get output() {
    return this.stdout + this.stderr;
  }

  /** Waits for text on stdout or stderr. Fails, showing the output, if it cannot come any more. */
  async sees(wanted: string | RegExp) {
    const signal = AbortSignal.timeout(100_000);
    while (typeof wanted === 'string' ? !this.output.includes(wanted) : !wanted.test(this.output)) {
      if (this.status !== undefined || signal.aborted) {
        throw new Error(
          `never saw ${wanted} (status ${this.status}):\n${this.output.slice(-4000)}`,
        );
      }
      await once(this.changes, 'change', { signal }).catch(() => {});
    }
    return this;
  }

  type(text: string | Buffer) {
    this.stdin.write(text);
  }

  kill(signal: NodeJS.Signals = 'SIGKILL') {
    if (this.status !== undefined) return;
    try {
      process.kill(this.pid, signal);
    } catch {
      // It has just exited.
    }
  }
}

/** Starts a program that may outlive a test. The caller ends it. */
export function launch([program, ...args]: string[], { cwd, env, input }: StartOptions = {}) {
  const child = spawn(program, args, { cwd, env: { ...cleanEnv, ...env }, detached: true });
  const streams = { stdout: child.stdout, stderr: child.stderr };
  const running = new Program(child.pid, child.stdin, streams, exitOf(child));
  if (input !== undefined) child.stdin.end(input);
  return running;
}

/** Starts a program without a terminal. It is killed when the test ends. */
export function start(command: string[], options: StartOptions = {}) {
  const running = launch(command, options);
  onTestFinished(() => running.kill());
  return running;
}

export async function startOnTerminal(command: string[], { cwd, env }: StartOptions = {}) {
  const subprocess = await startPtySubprocess(command, { cwd, env: { ...cleanEnv, ...env } });
  onTestFinished(() => subprocess.end());
  const running = new Program(
    subprocess.family.session,
    subprocess.input,
    { stdout: subprocess.output },
    subprocess.exit,
  );
  return Object.assign(running, { resize: subprocess.resize });
}

/** Runs a program to its end; stdin is empty unless `input` is given. */
export function run(command: string[], options: StartOptions = {}) {
  return launch(command, { input: '', ...options }).exited;
}

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'novaboot-test-'));
  // What a killed program has started may still add files. Unlike rmSync, rm then lists them anew.
  onTestFinished(() => rm(folder, { recursive: true, force: true, maxRetries: 10 }));
  return folder;
}
