import type { Readable } from 'node:stream';
import type { JobOptions } from '../../process/job.ts';
import type { ConnectedJob } from '../../process/piped-job.ts';

export type StartJob = () => Promise<ConnectedJob>;
export type WrapJob = (start: StartJob) => Promise<ConnectedJob>;

/** How a console's bytes reach the caller and come from it: as they are, or in frames. */
export interface ConsoleLine {
  readonly typed: Readable;
  /** The caller has no terminal, and is not our client. */
  readonly isPiped?: boolean;
  /** Takes the greeting and what on_cmd prints. Default: our own stdout and stderr. */
  readonly print?: (bytes: Buffer) => void;
  /** Tells `listener` of each list of secrets that the caller is about to type. */
  onSecrets?(listener: (secrets: unknown) => void): void;
  /** The same for the server's own secrets, which stay masked for the rest of the turn. */
  onOwnSecrets?(listener: (secrets: readonly string[]) => void): void;
  /** Relays between the caller and the command. `wrap` starts that, and may do so again. */
  attach(command: string[], options: JobOptions, wrap?: WrapJob): Promise<ConnectedJob>;
  /** Called when that command and all that it started have ended. */
  finish?(): void;
}
