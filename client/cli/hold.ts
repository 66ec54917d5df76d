// --hold, as the last part of a run.
import type { Board } from '../board/board.ts';
import { watchBetweenRuns } from '../board/held.ts';
import { keepBoard } from '../hold/keep.ts';
import type { HoldRequest } from '../options/requests/hold.ts';
import { objectionTo } from '../verdict/identity.ts';
import { CommandExit } from '../verdict/verdict.ts';

export async function holdBoard(board: Board, request: HoldRequest): Promise<void> {
  const { record, goals } = board.task;
  const { connection, console, watch } = board.system;
  const status = await keepBoard(console, connection.target, request, (socket) =>
    watchBetweenRuns(connection, console, socket),
  );
  if (status !== 0)
    record.fail(new CommandExit(`the command of --hold exited with status ${status}`, status));
  // A guest that switches itself off ends its QEMU.
  else if (console.hasEnded && (!console.stream.isMachine || (await console.stream.closed)))
    throw await console.closedBefore('the end of the command of --hold');
  const objection = connection.watch === watch && objectionTo(watch.system);
  if (objection) throw objection;
  record.meet('hold');
  // The command may have reached the system by its network, unseen by any run.
  const isOursToCheck = goals.usesSystem && request.command !== '' && !console.hasEnded;
  if (isOursToCheck && connection.watch?.system.shell) await board.system.checkHealth();
}
