import { causeOf, Failure } from '../../text/failure.ts';
import { ExitStatus, statusOf } from '../runtime/exit-status.ts';
import type { RunResult } from './api.ts';

/** What the library throws. api.ts describes its fields. */
export class BoardError extends Error {
  override readonly name = 'BoardError';
  readonly status: number;

  constructor(
    error: unknown,
    readonly console: string = '',
    readonly turn?: string,
  ) {
    super(causeOf(error), error instanceof Failure ? {} : { cause: error });
    this.status = statusOf(error);
    if (error instanceof CommandFailed) Object.assign(this, error.result);
  }
}

/** A failure that has some of a command's result. */
export class CommandFailed extends Failure {
  constructor(
    { message, status }: Failure,
    readonly result: Partial<RunResult<unknown>>,
  ) {
    super(message, status);
  }
}

/** The caller's signal has ended the wait for `awaited`, as a time limit of theirs would. */
export function cancellation(awaited: string): Failure {
  return new Failure(`the wait for ${awaited} was cancelled`, ExitStatus.timeout);
}
