import type { Readable } from 'node:stream';
import type { JobOptions } from '../../process/job.ts';
import type { ConnectedJob } from '../../process/piped-job.ts';

/** How a console's bytes reach the caller and come from it: as they are, or in frames. */
export interface ConsoleLine {
  readonly typed: Readable;
  /** Takes the greeting and what on_cmd prints. Default: our own stdout and stderr. */
  readonly print?: (bytes: Buffer) => void;
  /** Tells `listener` of each list of secrets that the caller is about to type. */
  onSecrets?(listener: (secrets: unknown) => void): void;
  /** Starts the console's command, and relays between it and the caller, through `wrap`. */
  attach(
    command: string[],
    options: JobOptions,
    wrap?: (job: ConnectedJob) => ConnectedJob,
  ): Promise<ConnectedJob>;
  /** Called when that command and all that it started have ended. */
  finish?(): void;
}
