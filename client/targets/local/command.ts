// The console is an sh command on a pty.
import { once } from 'node:events';
import { describeExit, type Exit } from '../../../process/exit.ts';
import { ownScript } from '../../../process/installation.ts';
import { startPtyJob } from '../../../process/pty-job.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { LocalConsole } from '../../options/requests/local.ts';
import type { Target, TargetConsole } from '../target.ts';

/** With this status or a higher one, sh says that the command could not run or was killed. */
const FIRST_FATAL_STATUS = 126;

/** A lower status is no failure: terminal programs exit with all kinds when their user leaves. */
function failureOf(scope: Scope, exit: Exit): Failure | undefined {
  const message = `the console command ${describeExit(exit)}`;
  if (exit.status >= FIRST_FATAL_STATUS) return new Failure(message, ExitStatus.labFault);
  if (exit.status !== 0 && !scope.signal.aborted) scope.io.warn(message);
  return undefined;
}

async function openConsole(
  scope: Scope,
  { value: command, passesCtrlC }: LocalConsole,
): Promise<TargetConsole> {
  const wrapper = passesCtrlC ? ownScript('pass-ctrl-c') : [];
  const job = await startPtyJob([...wrapper, '/bin/sh', '-c', command], { env: scope.env });
  scope.defer(() => job.end());
  const closed = job.exit.then(
    (exit) => failureOf(scope, exit),
    (error: unknown) => new Failure(`cannot run the console command: ${causeOf(error)}`),
  );
  if (passesCtrlC) {
    // The wrapper's dot is no part of the console.
    await once(job.output, 'readable');
    job.output.read(1);
  }
  return { input: job.input, output: job.output, closed };
}

export function commandTarget(scope: Scope, request: LocalConsole): Target {
  return { name: '--remote-cmd', open: () => openConsole(scope, request) };
}
