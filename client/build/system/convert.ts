// Runs a tool that makes one of our files out of a user's.
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toolEnvironment } from '../../../process/tool.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { requireTool, runTool } from '../../runtime/tools.ts';

export interface Conversion {
  /** Starts the message of a failure: `linux:3: cannot unpack root.tar`. */
  readonly problem: string;
  /** Files for the tool's stdin and stdout. */
  readonly input?: string;
  readonly output?: string;
  /** Default: the user's file is to blame, unless the disk is full. */
  readonly failureStatus?: number;
}

/** Fails with one line, which quotes the tool's first complaint. */
export async function convert(
  scope: Scope,
  command: readonly string[],
  { problem, input = '/dev/null', output = '/dev/null', failureStatus }: Conversion,
): Promise<void> {
  requireTool(command[0] ?? '');
  const log = join(makeScratchFolder(scope), 'errors');
  const stdio = [openSync(input, 'r'), openSync(output, 'w'), openSync(log, 'w')];
  try {
    await runTool(scope, command, { stdio, env: toolEnvironment() });
  } catch (error) {
    const lines = readFileSync(log, 'utf8').split('\n');
    const cause = lines.find((line) => /\S/.test(line) && !/^W: |: Removing leading/.test(line));
    const isFull = lines.some((line) => /No space left|quota exceeded/.test(line));
    const status = failureStatus ?? (isFull ? ExitStatus.localFault : ExitStatus.usage);
    throw new Failure(`${problem}: ${excerpt(cause?.trim() ?? causeOf(error), 300)}`, status);
  } finally {
    stdio.forEach((descriptor) => closeSync(descriptor));
  }
}
