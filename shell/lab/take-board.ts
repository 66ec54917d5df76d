// A console on a lab: wait for a board, then run the same command as that board.
import { fchmodSync } from 'node:fs';
import { setBlocking } from '../../process/output.ts';
import { processExists } from '../../process/proc.ts';
import { phase } from '../../text/debug.ts';
import type { Caller } from '../account/caller.ts';
import { currentRights } from '../keys/rights.ts';
import type { Place } from '../queue/messages.ts';
import { removeQueueEntry } from '../queue/queue-folder.ts';
import { enterQueue } from '../queue/queue.ts';
import { alertSiblings, watchWaiter } from '../queue/take.ts';
import { listTickets } from '../queue/tickets.ts';
import { Turn } from '../queue/turn.ts';
import type { WaitReport } from '../queue/wait-report.ts';
import { lendStage } from '../upload/lab-stage.ts';
import type { BoardFilter } from './filter.ts';
import { passOn } from './pass-on.ts';
import { LabWait } from './wait.ts';

/** News of one hand-over comes from every board, and no board may flood the caller with its own. */
const PLACE_EVERY_MS = 250;

export interface BoardRequest {
  readonly lab: string;
  readonly caller: Caller;
  readonly filter: BoardFilter;
  /** What the board is to run. */
  readonly words: readonly string[];
  readonly report: Omit<WaitReport, 'onTurn'>;
  /** After it the caller's streams are the board's. */
  onBoard(board: string): void;
}

/** Tells the caller of a new place, but not more often than PLACE_EVERY_MS. */
function placeTeller({ report }: BoardRequest, turn: Turn): (place: Place) => void {
  let shown: Place | undefined;
  let latest: Place;
  let isPaused = false;
  const tell = (place: Place): void => {
    latest = place;
    const isKnown = place.position === shown?.position && place.holder.pid === shown.holder.pid;
    if (isPaused || isKnown || turn.labChoice?.board) return;
    if (!shown) alertSiblings(turn.presence);
    report.onPlace((shown = place));
    isPaused = true;
    setTimeout(() => {
      isPaused = false;
      tell(latest);
    }, PLACE_EVERY_MS);
  };
  return tell;
}

/** As `mesg n` does: a board's admin could otherwise reach the terminal with write or wall. */
function refuseMessages(): void {
  try {
    if (process.stdout.isTTY) fchmodSync(1, 0o600);
  } catch {
    // A terminal that is not ours, as under su, is as private as its owner keeps it.
  }
}

/** Resolves to the exit status. */
export async function takeBoard(request: BoardRequest): Promise<number> {
  const { lab, caller, filter, words } = request;
  const turn = new Turn(caller, 'console');
  const { presence } = turn;
  turn.labChoice = { tags: filter.tags };
  refuseMessages();
  // Node writes to a terminal synchronously, so one that stalls would freeze every queue we are in.
  for (const stream of [process.stdout, process.stderr]) setBlocking(stream, false);
  watchWaiter(presence, request.report.left);
  // Nobody follows the lab's own tickets, so nobody would find them dead.
  for (const { pid, path } of listTickets()) if (!processExists(pid)) removeQueueEntry(path);
  // This ticket, which no board can reach, fixes the arrival and answers the lab's commands.
  const { arrival, discard } = await enterQueue(turn.serve);
  const wait = new LabWait(lab, turn, filter, { arrival, onPlace: placeTeller(request, turn) });
  turn.onReview = () => wait.reviewBoards();
  try {
    const board = await phase('queue', () => wait.firstFree());
    // The board's shell takes our word for who the caller is.
    const command = { board, caller: await currentRights(caller), words, arrival };
    turn.labChoice = { tags: filter.tags, board };
    request.onBoard(board);
    const takeStageBack = await lendStage(board);
    return await passOn(command, presence).finally(takeStageBack);
  } finally {
    wait.close();
    discard();
  }
}
