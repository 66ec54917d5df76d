import type { Readable } from 'node:stream';
import type { SubprocessOptions } from '../../process/subprocess.ts';
import type { ConnectedSubprocess } from '../../process/piped-subprocess.ts';

export type StartJob = () => Promise<ConnectedSubprocess>;
export type WrapJob = (start: StartJob) => Promise<ConnectedSubprocess>;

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
  attach(
    command: string[],
    options: SubprocessOptions,
    wrap?: WrapJob,
  ): Promise<ConnectedSubprocess>;
  /** Called when that command and all that it started have ended. */
  finish?(): void;
}
