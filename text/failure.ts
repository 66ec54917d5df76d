import { getSystemErrorMap } from 'node:util';
import { debug } from './debug.ts';
import { withoutPasswords } from './passwords.ts';
import { printable } from './printable.ts';

/** An expected error. Its message says what went wrong, where, and what to do. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly status: number = 1,
  ) {
    super(withoutPasswords(message));
  }
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** The cause in words, without Node's codes: "permission denied". */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno, code } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT') return 'no such file';
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? error.message;
}

/** The same after the file that it is about, if the system has named one. */
export function pathAndCauseOf(error: unknown): string {
  const path = (error as NodeJS.ErrnoException | undefined)?.path;
  return path ? `${path}: ${causeOf(error)}` : causeOf(error);
}

/** Neither expected nor the system's: our own code is at fault. */
export function isBug(error: unknown): boolean {
  return [TypeError, RangeError, ReferenceError].some((kind) => error instanceof kind);
}

/** Prints any error as one line on stderr, and returns the status to exit with. */
export function reportFailure(program: string, error: unknown): number {
  process.stderr.write(`${program}: ${printable(pathAndCauseOf(error))}\n`);
  if (error instanceof Error && !(error instanceof Failure)) {
    for (const line of error.stack?.split('\n') ?? []) debug(line);
  }
  return error instanceof Failure ? error.status : 1;
}
