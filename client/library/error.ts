import { causeOf, Failure } from '../../text/failure.ts';
import { ExitStatus, statusOf } from '../runtime/exit-status.ts';
import type { RunResult } from './api.ts';

/** What the library throws. api.ts describes its fields. */
export class BoardError extends Error {
  override readonly name = 'BoardError';
  readonly status: number;
  declare readonly trace?: string;

  constructor(
    error: unknown,
    readonly console: string = '',
    readonly turn?: string,
  ) {
    super(causeOf(error), error instanceof Failure ? {} : { cause: error });
    this.status = statusOf(error);
    if (error instanceof DetailedFailure) Object.assign(this, error.fields);
  }
}

type Fields = Partial<RunResult<unknown>> & { readonly trace?: string };

/** A failure with more fields for its BoardError: some of a command's result, or a kernel's report. */
export class DetailedFailure extends Failure {
  readonly fields: Fields;

  constructor(failure: Failure, fields: Fields) {
    super(failure.message, failure.status);
    this.fields = { ...(failure instanceof DetailedFailure && failure.fields), ...fields };
  }
}

/** The caller's signal has ended the wait for `awaited`, as a time limit of theirs would. */
export function cancellation(awaited: string): Failure {
  return new Failure(`the wait for ${awaited} was cancelled`, ExitStatus.timeout);
}
