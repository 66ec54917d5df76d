// What the loading code needs of a board at U-Boot's prompt.
import { usageError } from '../../../runtime/exit-status.ts';
import type { Io } from '../../../runtime/io.ts';
import type { Loader } from '../../loader.ts';
import type { CommandLine } from '../../prompt/command-line.ts';
import type { Run } from '../../prompt/steps.ts';
import type { Parser } from '../quoting.ts';

export interface UbootPrompt {
  /** Resolves to the answer. */
  readonly run: Run;
  readonly commandLine: CommandLine;
  readonly loader: Loader;
  readonly parser: Parser;
  readonly io: Io;
}

/** Runs a command that prints nothing when it works, and fails with `advice` otherwise. */
export async function runQuietly(
  board: UbootPrompt,
  command: string,
  where: string,
  advice: string,
): Promise<void> {
  const [complaint] = (await board.run(command)).trim().split('\n');
  if (complaint)
    throw usageError(`${where}: U-Boot answers "${command}" with "${complaint}"; ${advice}`);
}
