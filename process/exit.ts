import type { ChildProcess } from 'node:child_process';
import { constants } from 'node:os';

export interface Exit {
  /** As a shell reports it: 128 plus the number of a fatal signal. */
  readonly status: number;
  readonly signal?: NodeJS.Signals;
}

export function statusOfSignal(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** `close` also waits for the child's pipes to end. Rejects if the child could not start. */
export function exitOf(child: ChildProcess, event: 'exit' | 'close' = 'exit'): Promise<Exit> {
  return new Promise((resolve, reject) => {
    child.once('error', reject);
    child.once(event, (status: number | null, signal: NodeJS.Signals | null) =>
      resolve(signal ? { status: statusOfSignal(signal), signal } : { status: status ?? 1 }),
    );
  });
}

/** Continues a sentence that names the command: "exited with status 3". */
export function describeExit({ status, signal }: Exit): string {
  return signal ? `was killed by ${signal}` : `exited with status ${status}`;
}
