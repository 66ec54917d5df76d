// Relays bytes between the caller and a command, unchanged: on a pty with the caller's modes and
// size if the caller has a terminal, and on pipes otherwise.
import type { JobOptions } from '../../process/job.ts';
import { type ConnectedJob, startPipedJob } from '../../process/piped-job.ts';
import { loadPtys, startPtyJob, type TerminalSize } from '../../process/pty-job.ts';
import type { Lease } from '../lease/lease.ts';
import type { ConsoleLine } from './line.ts';
import { Notices } from './notices.ts';

const { stdin, stdout, stderr } = process;

function callerSize(): TerminalSize {
  return { columns: stdout.columns || 80, rows: stdout.rows || 24 };
}

async function startOnTerminal(command: string[], options: JobOptions): Promise<ConnectedJob> {
  const job = await startPtyJob(command, { ...options, relaysTerminal: true, size: callerSize() });
  stdout.on('resize', () => job.resize(callerSize()));
  return job;
}

function startOnPipes(command: string[], options: JobOptions): ConnectedJob {
  const job = startPipedJob(command, options, 'pipe');
  job.errors?.pipe(stderr, { end: false });
  return job;
}

/** Does before the queue what need not delay a hand-over. */
export async function preparePlainLine(): Promise<void> {
  if (stdin.isTTY) await loadPtys();
}

/** A terminal stays raw; Node puts its modes back when we exit. */
export function plainLine(lease: Lease): ConsoleLine {
  let notices: Notices | undefined;
  return {
    typed: stdin,
    async attach(command, options, wrap = (job) => job) {
      const job = wrap(
        stdin.isTTY ? await startOnTerminal(command, options) : startOnPipes(command, options),
      );
      notices = new Notices(lease);
      stdin.on('error', () => {}).pipe(job.input);
      job.output.pipe(stdout, { end: false });
      job.output.on('data', (chunk: Buffer) => notices?.noteOutput(chunk));
      return job;
    },
    finish: () => notices?.finish(),
  };
}
