// --run, --put, --get and --reboot, in the order given.
import { Failure } from '../../text/failure.ts';
import type { Board } from '../board/board.ts';
import { commandFailure } from '../board/system.ts';
import { nameOf, type Step } from '../options/requests/system.ts';
import { ExitStatus } from '../runtime/exit-status.ts';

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

function leavesSystem(error: unknown): boolean {
  const status = error instanceof Failure && error.status;
  return status === ExitStatus.commandFailed || status === ExitStatus.bootFailed;
}

/** After a failed step only the --gets are done. Resolves to whether none has failed. */
export async function takeSteps(board: Board, steps: readonly Step[]): Promise<boolean> {
  const { record, timings } = board.task;
  await board.system.reachShell();
  record.meet('boot');
  let hasFailed = false;
  for (const [index, step] of steps.entries()) {
    if (hasFailed && step.kind !== 'get') continue;
    timings?.begin(nameOf(step));
    record.begin(index);
    try {
      await takeStep(board, step);
      record.meet(index);
    } catch (error) {
      hasFailed = true;
      record.fail(error);
      if (!leavesSystem(error) || !board.connection?.watch) return false;
      if (!(await board.system.recover())) return false;
    }
  }
  timings?.begin('kernel log');
  await board.system.checkHealth();
  await board.system.leaveShell();
  return !hasFailed;
}
