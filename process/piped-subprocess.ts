import type { Readable, Writable } from 'node:stream';
import type { Exit } from './exit.ts';
import type { Family } from './family.ts';
import { type SubprocessOptions, startSubprocess } from './subprocess.ts';

/** A subprocess whose stdin and stdout are streams of ours. */
export interface ConnectedSubprocess {
  readonly input: Writable;
  /** Ends after the last byte that the command wrote. */
  readonly output: Readable;
  readonly family: Family;
  /** Resolves when the command has exited and what it left running has been ended. */
  readonly exit: Promise<Exit>;
  end(): Promise<void>;
}

/** The command's stderr is ours, unless `stderr` says otherwise. */
export function startPipedSubprocess(
  command: readonly string[],
  options: SubprocessOptions = {},
  stderr: 'inherit' | 'pipe' | 'ignore' | number = 'inherit',
): ConnectedSubprocess & { readonly errors: Readable | null } {
  const subprocess = startSubprocess(command, { ...options, stdio: ['pipe', 'pipe', stderr] });
  const end = (): Promise<void> => subprocess.end();
  return {
    // A command that stops reading is no error here: its exit status reports any fault.
    input: (subprocess.child.stdin as Writable).on('error', () => {}),
    output: subprocess.child.stdout as Readable,
    errors: subprocess.child.stderr,
    family: subprocess.family,
    exit: subprocess.exit.finally(end),
    end,
  };
}
