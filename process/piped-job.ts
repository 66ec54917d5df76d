import type { Readable, Writable } from 'node:stream';
import type { Exit } from './exit.ts';
import type { Family } from './family.ts';
import { type JobOptions, startJob } from './job.ts';

/** A job whose stdin and stdout are streams of ours. */
export interface ConnectedJob {
  readonly input: Writable;
  /** Ends after the last byte that the command wrote. */
  readonly output: Readable;
  readonly family: Family;
  /** Resolves when the command has exited and what it left running has been ended. */
  readonly exit: Promise<Exit>;
  end(): Promise<void>;
}

/** The command's stderr is ours, unless `stderr` says otherwise. */
export function startPipedJob(
  command: readonly string[],
  options: JobOptions = {},
  stderr: 'inherit' | 'pipe' | 'ignore' | number = 'inherit',
): ConnectedJob & { readonly errors: Readable | null } {
  const job = startJob(command, { ...options, stdio: ['pipe', 'pipe', stderr] });
  const end = (): Promise<void> => job.end();
  return {
    // A command that stops reading is no error here: its exit status reports any fault.
    input: (job.child.stdin as Writable).on('error', () => {}),
    output: job.child.stdout as Readable,
    errors: job.child.stderr,
    family: job.family,
    exit: job.exit.finally(end),
    end,
  };
}
