// A board on a serial line, without a boot: a real shell on a pty, behind a simulated UART.
import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { BoardConsole } from '../../client/console/console.ts';
import { LinuxShell } from '../../client/linux/shell.ts';
import type { Target } from '../../client/targets/target.ts';
import { built, type Program, start, startOnTerminal, type StartOptions } from './program.ts';
import { project } from './project.ts';
import { testScope } from './scope.ts';

/** Changes what passes along one direction of the line. Bytes are characters. */
export type Fault = (bytes: string) => string;

export interface Line {
  baud?: number;
  toBoard?: Fault;
  fromBoard?: Fault;
}

/** Start and stop bits make a byte ten bits long. */
function carry(from: Readable, to: Writable, line: Line, direction: 'toBoard' | 'fromBoard') {
  let freeAt = 0;
  let queue = Promise.resolve();
  from.on('data', (chunk: Buffer) => {
    const sent = chunk.toString('latin1');
    const bytes = line[direction]?.(sent) ?? sent;
    if (!line.baud) return to.write(bytes, 'latin1');
    for (const piece of bytes.match(/[^]{1,64}/g) ?? []) {
      const due = (freeAt = Math.max(freeAt, performance.now()) + (piece.length * 1e4) / line.baud);
      queue = queue.then(async () => {
        while (performance.now() < due)
          await new Promise((resolve) => setTimeout(resolve, due - performance.now()));
        if (to.writable) to.write(piece, 'latin1');
      });
    }
  });
}

/** Makes `device` a serial line that leads to the program's stdin and stdout. */
export async function wire(board: Program, device: string, line: Line = {}) {
  const port = start(['socat', '-d', '-d', `PTY,link=${device},rawer`, 'STDIO']);
  carry(port.streams.stdout, board.stdin, line, 'toBoard');
  carry(board.streams.stdout, port.stdin, line, 'fromBoard');
  await port.sees('starting data transfer loop');
}

/** Puts a kernel's message after every so many bytes, wherever that falls. */
export function kernelMessages(
  every: number,
  message = '[   12.345678] usb 1-1: new device',
): Fault {
  let count = 0;
  return (bytes) =>
    bytes.replace(/[^]/g, (byte) => (++count % every ? byte : `${byte}${message}\r\n`));
}

export interface BoardOptions extends Line {
  files?: Record<string, string | Buffer>;
  env?: Record<string, string>;
}

/** The shell runs as nobody, in the project's folder `board`. $CONSOLE is its /dev/console. */
async function startShell(shell: string[], options: BoardOptions) {
  const build = project(options.files);
  mkdirSync(build.path('board'), { recursive: true });
  chmodSync(build.folder, 0o755);
  chmodSync(build.path('board'), 0o777);
  const asNobody = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'];
  const withConsole = ['sh', '-c', 'export CONSOLE=$(tty); chmod 666 $CONSOLE; exec "$@"', 'sh'];
  const env = { HOME: build.path('board'), PATH: '/usr/bin:/bin', ...options.env };
  const board = await startOnTerminal(
    [
      ...withConsole,
      ...asNobody,
      'env',
      ...Object.entries(env).map((pair) => pair.join('=')),
      ...shell,
    ],
    {
      cwd: build.path('board'),
    },
  );
  // An interactive shell ignores SIGTERM, which would cost each test a grace period.
  onTestFinished(() => board.kill());
  await board.sees(/\S/);
  return { build, board };
}

/** A LinuxShell in the test's own process, on such a board. Its scratch files go to `board`. */
export async function linuxShell(words: string[], line: BoardOptions & { target?: Target } = {}) {
  const env = { TMPDIR: '.', ...line.env };
  const { build, board } = await startShell(words, { ...line, env });
  const [input, output] = [new PassThrough(), new PassThrough()];
  carry(input, board.stdin, line, 'toBoard');
  carry(board.streams.stdout, output, line, 'fromBoard');
  const scope = testScope();
  const stream = { input, output, closed: new Promise<undefined>(() => {}) };
  const console = new BoardConsole(scope, stream, {
    screen: scope.io.stderr,
    endsWithNewline: false,
  });
  const shell = new LinuxShell(
    console,
    { account: { user: 'root' }, silenceSeconds: Infinity },
    'running',
    line.target,
  );
  const run = async (text: string, more: { input?: Buffer } = {}) => {
    const result = { stdout: '', stderr: '' };
    const onOutput = (bytes: string) => (result.stdout += bytes);
    const onError = (bytes: string) => (result.stderr += bytes);
    const status = await shell.run({ text, onOutput, onError, ...more });
    return { ...result, status };
  };
  return { ...build, board, console, shell, run, printed: scope.printed };
}

export async function serialBoard(shell: string[], options: BoardOptions = {}) {
  const { build, board } = await startShell(shell, options);
  await wire(board, build.path('tty'), options);
  const startClient = (args: string[], more: StartOptions = {}) =>
    start([process.execPath, built('novaboot'), '/dev/null', '--serial=tty', ...args], {
      cwd: build.folder,
      input: '',
      ...more,
    });
  return {
    ...build,
    board,
    line: options,
    start: startClient,
    run: (args: string[], more: StartOptions = {}) => startClient(args, more).exited,
    bytes: (name: string) => readFileSync(build.path(name)),
  };
}
