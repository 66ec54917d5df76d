// A console on a lab: wait for a board, then run the same command as that board.
import { fchmodSync } from 'node:fs';
import { within } from '../../process/deadline.ts';
import { exitOf } from '../../process/exit.ts';
import { flushOutput } from '../../process/output.ts';
import { debug, phase } from '../../text/debug.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import type { Presence } from '../account/presence.ts';
import { maxBoardsFor, overMaxBoards } from '../account/shares.ts';
import { currentRights } from '../keys/rights.ts';
import { watchWait } from '../power/alarms.ts';
import { type JobMember, STATUS_UNAVAILABLE } from '../protocol.ts';
import { type Member, memberOf } from '../queue/access.ts';
import { tellScheduler } from '../queue/call-scheduler.ts';
import { recordGivingUp } from '../queue/giving-up.ts';
import { publishLabSettings, readLabSettings } from '../queue/lab-settings.ts';
import type { BoardFilter } from '../queue/messages.ts';
import { listenAs, type Listener } from '../queue/sessions.ts';
import { consolesOfConnection } from '../queue/survey.ts';
import { Turn } from '../queue/turn.ts';
import type { WaitReport } from '../queue/wait-report.ts';
import { Waiter, watchCaller } from '../queue/waiter.ts';
import { lendStage } from '../upload/lab-stage.ts';
import { type BoardCommand, spawnAsBoard } from './as-board.ts';

/** A caller who has stopped reading must not keep the board from the limits of a turn. */
const FLUSH_MS = 500;

export interface BoardRequest {
  readonly lab: string;
  readonly caller: Caller;
  readonly filter: BoardFilter;
  readonly job?: JobMember;
  readonly isInBatch?: boolean;
  readonly label?: string;
  /** What the board is to run. */
  readonly words: readonly string[];
  readonly report: Omit<WaitReport, 'onTurn'>;
  /** After it the caller's streams are the board's. */
  onBoard(board: string): void;
}

/** The board that this SSH connection holds through the lab. */
export async function heldBoard(): Promise<string | undefined> {
  return (await consolesOfConnection()).find(({ board }) => board !== undefined)?.board;
}

/**
 * Gives the caller's streams to a board's shell, and resolves to its status. There is no way back from
 * this: the board's admin could keep them, so they go only to the one board that the caller gets.
 * If we end first, the board's shell takes its caller for gone.
 */
export async function passOn(command: BoardCommand, presence: Presence): Promise<number> {
  await within(FLUSH_MS, flushOutput());
  presence.signal.throwIfAborted();
  const ending = exitOf(spawnAsBoard(command, { stdio: 'inherit' })).catch((error: unknown) => {
    const cause = `cannot run sudo: ${causeOf(error)}; ask the lab's admin`;
    throw new Failure(cause, STATUS_UNAVAILABLE);
  });
  const exit = await Promise.race([ending, presence.ended]);
  if (!exit) throw presence.signal.reason;
  return exit.status;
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
  const { lab, caller, filter, job, words, report } = request;
  const turn = new Turn(caller, 'console', request.label);
  refuseMessages();
  watchCaller(turn.presence, report.left);
  // The status of a configuration that exits must not pass for one of the shell's refusals.
  const { notifyWaitSeconds, shares } = await publishLabSettings(lab).catch((error) =>
    Promise.reject(new Failure(causeOf(error))),
  );
  const confirm = async (): Promise<Member> => {
    turn.caller = await currentRights(turn.caller);
    return memberOf(turn.caller);
  };
  const member = await memberOf(caller);
  const tooMany = overMaxBoards(job?.size ?? 1, maxBoardsFor(shares, member.groups));
  if (tooMany) throw tooMany;
  const waiter = new Waiter(turn, member, {
    wish: { ...filter, job, isInBatch: request.isInBatch },
    confirm,
    news: () => ({ settings: readLabSettings() }),
    onPlace: (place) => report.onPlace(place),
  });
  let listener: Listener | undefined;
  let isServed = false;
  let takeStageBack: (() => void) | void = undefined;
  try {
    const board = await phase('queue', () => watchWait(caller, notifyWaitSeconds, waiter.wait()));
    turn.board = board;
    listener = await listenAs('holder', turn.serve);
    waiter.stopListening();
    // The board's shell takes our word for who the caller is.
    const { groups } = await confirm();
    request.onBoard(board);
    // On a full disk only an upload fails, and says why.
    takeStageBack = await lendStage(board, caller.name).catch((error: unknown) =>
      debug(causeOf(error)),
    );
    const since = turn.arrival.toISOString();
    isServed = !turn.presence.signal.aborted;
    return await passOn({ board, caller: turn.caller, words, groups, since }, turn.presence);
  } finally {
    takeStageBack?.();
    // A job's first session speaks for all of them.
    if (!isServed && waiter.hasGivenUp && !job?.index) recordGivingUp(turn, words[0] ?? 'login');
    listener?.close();
    waiter.close();
    // A frozen scheduler would not notice that the board is free.
    if (listener) await tellScheduler({});
  }
}
