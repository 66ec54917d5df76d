// Relays bytes between the caller and a command, unchanged: on a pty with the caller's modes and
// size if the caller has a terminal, and on pipes otherwise.
import type { SubprocessOptions } from '../../process/subprocess.ts';
import { type ConnectedSubprocess, startPipedSubprocess } from '../../process/piped-subprocess.ts';
import { loadPtys, startPtySubprocess, type TerminalSize } from '../../process/pty-subprocess.ts';
import { spawnSync } from '../../process/spawn.ts';
import type { Turn } from '../queue/turn.ts';
import type { ConsoleLine, StartJob } from './line.ts';
import { Notices } from './notices.ts';

const { stdin, stdout, stderr } = process;

function callerSize(): TerminalSize {
  return { columns: stdout.columns || 80, rows: stdout.rows || 24 };
}

async function startOnTerminal(
  command: string[],
  options: SubprocessOptions,
): Promise<ConnectedSubprocess> {
  const subprocess = await startPtySubprocess(command, {
    ...options,
    relaysTerminal: true,
    size: callerSize(),
  });
  stdout.on('resize', () => subprocess.resize(callerSize()));
  return subprocess;
}

function startOnPipes(command: string[], options: SubprocessOptions): ConnectedSubprocess {
  const subprocess = startPipedSubprocess(command, options, 'pipe');
  subprocess.errors?.pipe(stderr, { end: false });
  let hasExited = false;
  const noteExit = (): boolean => (hasExited = true);
  subprocess.exit.then(noteExit, noteExit);
  const end = (): Promise<void> => {
    // What a program says of our signal, as socat does, is no news for the caller.
    if (!hasExited) subprocess.errors?.unpipe(stderr).resume();
    return subprocess.end();
  };
  return { ...subprocess, end };
}

/** A start makes the caller's terminal raw, and the next must still find the caller's own modes. */
function withSameModes(start: StartJob): StartJob {
  if (!stdin.isTTY) return start;
  const stty = (word: string): string =>
    spawnSync('stty', [word], { stdio: ['inherit', 'pipe', 'ignore'], encoding: 'utf8' }).stdout;
  let modes: string | undefined;
  return () => {
    if (modes === undefined) modes = stty('-g').trim();
    else stty(modes);
    return start();
  };
}

/** Does before the queue what need not delay a hand-over. */
export async function preparePlainLine(): Promise<void> {
  if (stdin.isTTY) await loadPtys();
}

/** A terminal stays raw; Node puts its modes back when we exit. */
export function plainLine(turn: Turn): ConsoleLine {
  let notices: Notices | undefined;
  return {
    typed: stdin,
    isPiped: !stdin.isTTY,
    async attach(command, options, wrap) {
      const start: StartJob = stdin.isTTY
        ? () => startOnTerminal(command, options)
        : () => Promise.resolve(startOnPipes(command, options));
      const subprocess = await (wrap ? wrap(withSameModes(start)) : start());
      notices = new Notices(turn);
      stdin.on('error', () => {}).pipe(subprocess.input);
      subprocess.output.pipe(stdout, { end: false });
      subprocess.output.on('data', (chunk: Buffer) => notices?.noteOutput(chunk));
      return subprocess;
    },
    finish: () => notices?.finish(),
  };
}
