// The console is an sh command on a pty.
import { once } from 'node:events';
import { describeExit, type Exit } from '../../../process/exit.ts';
import { ownScript } from '../../../process/installation.ts';
import { startPtySubprocess } from '../../../process/pty-subprocess.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { labFault } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { LocalConsole } from '../../options/requests/local.ts';
import type { Target, TargetConsole } from '../target.ts';

function failureOf(exit: Exit): Failure | undefined {
  return exit.status === 0 ? undefined : labFault(`the console command ${describeExit(exit)}`);
}

async function openConsole(
  scope: Scope,
  { value: command, passesCtrlC, isBinary }: LocalConsole,
): Promise<TargetConsole> {
  const wrapper = passesCtrlC ? ownScript('pass-ctrl-c') : [];
  const subprocess = await startPtySubprocess([...wrapper, '/bin/sh', '-c', command], {
    env: scope.env,
    isRaw: isBinary,
  });
  scope.defer(() => subprocess.end());
  const closed = subprocess.exit.then(
    failureOf,
    (error: unknown) => new Failure(`cannot run the console command: ${causeOf(error)}`),
  );
  if (passesCtrlC) {
    // The wrapper's dot is no part of the console.
    await once(subprocess.output, 'readable');
    subprocess.output.read(1);
  }
  return { input: subprocess.input, output: subprocess.output, closed };
}

export function commandTarget(scope: Scope, request: LocalConsole): Target {
  return { name: '--remote-cmd', open: () => openConsole(scope, request) };
}
