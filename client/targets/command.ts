// --remote-cmd: the console is an sh command on a pty.
import { describeExit } from '../../process/exit.ts';
import { startPtyJob } from '../../process/pty-job.ts';
import { Failure } from '../../text/failure.ts';
import { onCleanup } from '../cleanup.ts';
import { ExitStatus } from '../exit-status.ts';
import type { Target, TargetConsole } from './target.ts';

async function openConsole(command: string): Promise<TargetConsole> {
  const job = await startPtyJob(['/bin/sh', '-c', command]);
  onCleanup(() => job.end());
  const broke = (how: string): Failure =>
    new Failure(`the console command ${how}`, ExitStatus.labFault);
  const closed = job.exit.then(
    (exit) => (exit.status === 0 ? undefined : broke(describeExit(exit))),
    () => broke('needs the program setsid; install it (Debian package util-linux)'),
  );
  return { input: job.input, output: job.output, closed };
}

export function commandTarget(command: string): Target {
  return { name: '--remote-cmd', open: () => openConsole(command) };
}
