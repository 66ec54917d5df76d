// --run, --put and --get, in the order given.
import { causeOf, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { Board } from '../board/board.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import type { Step } from '../options/requests/system.ts';
import type { Journal } from '../report/journal.ts';

function isCommandFailure(error: Failure): boolean {
  return error.status === ExitStatus.commandFailed;
}

async function takeStep(board: Board, step: Step): Promise<void> {
  if (step.kind !== 'run') {
    return step.kind === 'put'
      ? board.put(step.local, step.remote)
      : board.get(step.remote, step.local);
  }
  const onOutput = (bytes: string): unknown => board.scope.io.stdout.write(bytes, 'latin1');
  const status = await board.run({ text: step.command, onOutput });
  if (status === 0) return;
  const message = `the command "${excerpt(step.command)}" exited with status ${status}`;
  throw new Failure(message, ExitStatus.commandFailed);
}

/** After a failed step only the --gets are done, and the first failure is the run's. */
export async function takeSteps(
  board: Board,
  steps: readonly Step[],
  journal: Journal,
): Promise<void> {
  journal.hasBooted = board.booted().connection.hasBooted;
  await board.reachShell();
  journal.boot.end();
  let first: Failure | undefined;
  for (const [index, step] of steps.entries()) {
    if (first && step.kind !== 'get') continue;
    try {
      await journal.record(index, () => takeStep(board, step));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const isVerdict = isCommandFailure(error) || error.status === ExitStatus.bootFailed;
      // A lab fault at this point must not invite a retry of what has had its verdict.
      if (first) board.scope.io.say(causeOf(error));
      first ??= error;
      if (!isVerdict || !(await board.recover())) throw first;
    }
  }
  await board.checkHealth().catch((error: unknown) => {
    // The kernel's own fault explains a failed command, and so it sets the status.
    const explains = error instanceof Failure && error.status === ExitStatus.bootFailed;
    if (first && !(explains && isCommandFailure(first))) return;
    if (first) board.scope.io.say(first.message);
    throw error;
  });
  if (first) throw first;
  await board.leaveShell();
}
