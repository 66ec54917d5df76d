// The console is an sh command on a pty.
import { once } from 'node:events';
import { describeExit, type Exit } from '../../../process/exit.ts';
import { untilAtRest } from '../../../process/family.ts';
import { ownScript } from '../../../process/installation.ts';
import { startPtySubprocess } from '../../../process/pty-subprocess.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { labFault } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { LocalConsole } from '../../options/requests/local.ts';
import type { Target, TargetConsole } from '../target.ts';

/** A command that neither prints nor comes to rest is taken for started after this long. */
const START_MS = 3000;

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
  const giveUpAt = performance.now() + START_MS;
  const untilStarted = (hasPrinted: () => boolean): Promise<void> =>
    untilAtRest(subprocess.family, () => hasPrinted() || performance.now() > giveUpAt);
  return { input: subprocess.input, output: subprocess.output, closed, untilStarted };
}

export function commandTarget(scope: Scope, request: LocalConsole): Target {
  return { name: '--remote-cmd', open: () => openConsole(scope, request) };
}
