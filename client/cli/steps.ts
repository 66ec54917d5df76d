// --run, --put, --get and --reboot, in the order given.
import { causeOf, Failure } from '../../text/failure.ts';
import type { Board } from '../board/board.ts';
import { commandFailure } from '../board/system.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import { type Step, nameOf } from '../options/requests/system.ts';
import type { Journal } from '../report/journal.ts';

function isCommandFailure(error: Failure): boolean {
  return error.status === ExitStatus.commandFailed;
}

async function takeStep(board: Board, step: Step): Promise<void> {
  if (step.kind === 'reboot') {
    await board.reboot(step);
    await board.system.reachShell();
    return;
  }
  if (step.kind !== 'run') return board.system.copy(step);
  const onOutput = (bytes: string): unknown => board.scope.io.stdout.write(bytes, 'latin1');
  const status = await board.system.run({ text: step.command, onOutput });
  if (status !== 0) throw commandFailure(step.command, status);
}

/** After a failed step only the --gets are done, and the first failure is the run's. */
export async function takeSteps(
  board: Board,
  steps: readonly Step[],
  journal: Journal,
): Promise<void> {
  journal.hasBooted = board.system.connection.hasBooted;
  await board.system.reachShell();
  journal.boot.end();
  let first: Failure | undefined;
  for (const [index, step] of steps.entries()) {
    if (first && step.kind !== 'get') continue;
    try {
      board.job.timings?.begin(nameOf(step));
      await journal.record(index, () => takeStep(board, step));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const isVerdict = isCommandFailure(error) || error.status === ExitStatus.bootFailed;
      // A lab fault at this point must not invite a retry of what has had its verdict.
      if (first) board.scope.io.say(causeOf(error));
      first ??= error;
      if (!isVerdict || !board.connection?.watch || !(await board.system.recover())) throw first;
    }
  }
  board.job.timings?.begin('kernel log');
  await board.system.checkHealth().catch((error: unknown) => {
    // The kernel's own fault explains a failed command, and so it sets the status.
    const explains = error instanceof Failure && error.status === ExitStatus.bootFailed;
    if (first && !(explains && isCommandFailure(first))) return;
    if (first) board.scope.io.say(first.message);
    throw error;
  });
  if (first) throw first;
  await board.system.leaveShell();
}
