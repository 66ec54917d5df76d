// Keeps a board that is ours while a command runs, and lets that command's clients use it.
import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onCleanup } from '../../../ground/cleanup.ts';
import { variablesInside } from '../../../ground/holds.ts';
import { say } from '../../../ground/messages.ts';
import type { HoldRequest } from '../../../options/requests/lab.ts';
import type { Board, Seat } from '../seat/seat.ts';
import { runHeldCommand } from './command.ts';
import { HoldServer } from './server.ts';
import type { SharedConsole } from './shared-console.ts';

export interface Held {
  readonly seat: Seat;
  readonly board: Board;
  readonly shared: SharedConsole;
}

/** Resolves to the command's exit status. */
export async function keepBoard(
  { seat, board, shared }: Held,
  request: HoldRequest,
): Promise<number> {
  const { command, pool, target } = request;
  const sshSocket = seat.link.socket;
  // That folder is private, short enough for a socket, and removed however we end.
  const socket = join(dirname(sshSocket), `hold-${process.pid}`);
  onCleanup(() => rmSync(socket, { force: true }));
  await new HoldServer(seat, board, shared).listen(socket);

  let isRunning = true;
  void shared.closed.then((failure) => {
    if (isRunning) say(failure?.message ?? `${board.name}: the console has ended`);
  });
  if (command === '') say(`${board.name} is yours until you leave this shell`);
  const hasStage = seat.install !== undefined;
  const variables = variablesInside({
    board: board.name,
    pool,
    target,
    socket,
    sshSocket,
    hasStage,
  });
  return runHeldCommand(command, variables).finally(() => (isRunning = false));
}
