import { Failure } from '../../text/failure.ts';

/** Scripts and CI jobs depend on these numbers; docs/ci.md lists them. */
export const ExitStatus = {
  /** Something on this machine failed: a build, a missing tool, a full disk. */
  localFault: 1,
  /** An option, script, configuration file or named file is wrong. */
  usage: 2,
  noBoard: 3,
  /** The server, the connection, the console, a reset or an upload failed. */
  labFault: 4,
  bootFailed: 5,
  timeout: 6,
  /** A command or a file transfer on the booted system failed. */
  commandFailed: 7,
} as const;

export function usageError(message: string): Failure {
  return new Failure(message, ExitStatus.usage);
}

export function labFault(message: string): Failure {
  return new Failure(message, ExitStatus.labFault);
}

/** The status with which this error ends a run. */
export function statusOf(error: unknown): number {
  return error instanceof Failure ? error.status : ExitStatus.localFault;
}

export function isLabFault(error: unknown): error is Failure {
  return error instanceof Failure && error.status === ExitStatus.labFault;
}
