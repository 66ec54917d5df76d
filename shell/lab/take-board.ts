// A console on a lab: wait for a board, then run the same command as that board.
import { fchmodSync } from 'node:fs';
import { idleDuring } from '../../process/idle.ts';
import { setBlocking } from '../../process/output.ts';
import { phase } from '../../text/debug.ts';
import type { Caller } from '../account/caller.ts';
import { Presence } from '../account/presence.ts';
import { currentRights } from '../keys/rights.ts';
import type { Place } from '../lease/messages.ts';
import { siblingTickets } from '../lease/queue.ts';
import { alertSiblings, watchWaiter } from '../lease/take.ts';
import type { WaitReport } from '../lease/wait-report.ts';
import { lendStage } from '../upload/lab-stage.ts';
import { Desk } from './desk.ts';
import type { Lane } from './lane.ts';
import { Lanes } from './lanes.ts';
import { passOn } from './pass-on.ts';
import type { Wish } from './wish.ts';

/** News of one hand-over comes from every board, and no board may flood the caller with its own. */
const PLACE_EVERY_MS = 250;

export interface BoardRequest {
  readonly lab: string;
  readonly caller: Caller;
  readonly wish: Wish;
  /** What the board is to run. */
  readonly words: readonly string[];
  readonly report: Omit<WaitReport, 'onTurn'>;
  /** After it the caller's streams are the board's. */
  onBoard(board: string): void;
}

function firstFreeLane(lanes: Lanes, presence: Presence, request: BoardRequest): Promise<Lane> {
  let shown: Place | undefined;
  let latest: Place | undefined;
  let pause: NodeJS.Timeout | undefined;
  const showPlace = (): void => {
    if (pause || !latest) return;
    if (latest.position === shown?.position && latest.holder.pid === shown.holder.pid) return;
    if (!shown) alertSiblings(presence);
    request.report.onPlace((shown = latest));
    pause = setTimeout(() => {
      pause = undefined;
      showPlace();
    }, PLACE_EVERY_MS);
  };
  return new Promise<Lane>((resolve, reject) => {
    lanes.on('won', resolve).on('failed', reject);
    lanes.on('place', (place) => {
      latest = place;
      showPlace();
    });
    void presence.ended.then(() => reject(presence.signal.reason as Error));
    lanes.reviewBoards().catch(reject);
  }).finally(() => clearTimeout(pause));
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
  const { lab, caller, wish, words } = request;
  const presence = new Presence();
  refuseMessages();
  // Node writes to a terminal synchronously, so one that stalls would freeze every line we are in.
  for (const stream of [process.stdout, process.stderr]) setBlocking(stream, false);
  watchWaiter(presence, request.report.left);
  const desk = new Desk(caller, wish, presence);
  let lanes: Lanes | undefined;
  const { arrival, discard } = await desk.open(async () => {
    if (siblingTickets().length > 0) presence.watchOutput();
    await lanes?.reviewBoards();
  });
  try {
    const ours = new Lanes(lab, { caller, wish, arrival, describe: () => desk.asWaiter() });
    lanes = ours;
    const lane = await phase('queue', () => idleDuring(firstFreeLane(ours, presence, request)));
    const { board } = lane;
    // The board's shell takes our word for who the caller is.
    const command = { board, caller: await currentRights(caller), words, arrival };
    desk.noteBoard(board);
    request.onBoard(board);
    const takeStageBack = await lendStage(board);
    return await passOn(command, presence).finally(takeStageBack);
  } finally {
    lanes?.close();
    discard();
  }
}
