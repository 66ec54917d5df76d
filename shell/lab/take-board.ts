// A console on a lab: wait for a board, then run the same command as that board.
import { fchmodSync } from 'node:fs';
import { setBlocking } from '../../process/output.ts';
import { phase } from '../../text/debug.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { boardsOf } from '../account/membership.ts';
import { currentRights } from '../keys/rights.ts';
import { watchWait } from '../power/alarms.ts';
import type { JobMember } from '../protocol.ts';
import { memberOf } from '../queue/access.ts';
import { publishLabSettings, requireRoomFor } from '../queue/lab-settings.ts';
import type { Place } from '../queue/messages.ts';
import { enterQueue } from '../queue/queue.ts';
import { Share } from '../queue/share.ts';
import { alertSiblings, watchWaiter } from '../queue/take.ts';
import { listTickets } from '../queue/tickets.ts';
import { Turn } from '../queue/turn.ts';
import type { WaitReport } from '../queue/wait-report.ts';
import { lendStage } from '../upload/lab-stage.ts';
import { removeDescription, sweepLabQueue, writeDescription } from './descriptions.ts';
import type { BoardFilter } from './filter.ts';
import { type GivenBoard, JobFollower, type JobLeader, meetJob } from './job.ts';
import { passOn } from './pass-on.ts';
import { LabWait, type LabWaitOptions } from './wait.ts';

/** News of one hand-over comes from every board, and no board may flood the caller with its own. */
const PLACE_EVERY_MS = 250;

export interface BoardRequest {
  readonly lab: string;
  readonly caller: Caller;
  readonly filter: BoardFilter;
  readonly job?: JobMember;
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
    if (isPaused || place === shown || turn.labChoice?.board) return;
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

/** One session's wait on the lab. */
interface LabCaller extends Pick<
  LabWaitOptions,
  'lab' | 'turn' | 'member' | 'arrival' | 'onPlace'
> {
  readonly filter: BoardFilter;
  /** What to undo when the session ends. */
  readonly endings: (() => void)[];
}

/** Waits for our own board, and for those of the job that we lead. */
async function lead(caller: LabCaller, job?: JobLeader): Promise<GivenBoard> {
  const { turn, member, arrival, endings } = caller;
  const filters = [caller.filter, ...((await job?.meet()) ?? [])];
  const share = await Share.create({ arrival, names: member.names, boards: filters.length });
  const onPlace = (place: Place): void => {
    caller.onPlace(place);
    job?.tell(place);
  };
  const wait = new LabWait({ ...caller, share, filters, onPlace });
  endings.push(
    () => share.close(),
    () => wait.close(),
  );
  turn.onReview = () => wait.reviewBoards();
  const [own, ...others] = (await wait.gather()) as [GivenBoard, ...GivenBoard[]];
  void job?.give(others, (board) => wait.close(board)).then(() => share.keepOneBoard());
  return own;
}

async function follow(caller: LabCaller, job: JobFollower): Promise<GivenBoard> {
  const { member, arrival, filter, onPlace } = caller;
  const given = await job.waitForBoard(filter, onPlace);
  // The leader has counted this board against max_boards.
  const share = await Share.create({ arrival, names: member.names, isUnlimited: true });
  caller.endings.push(() => share.close());
  share.take([given.board]);
  job.confirm();
  return given;
}

async function waitForBoard(caller: LabCaller, part?: JobMember): Promise<GivenBoard> {
  if (!part) return lead(caller);
  requireRoomFor(part.size, caller.member.groups);
  const job = await meetJob(part, caller.member.name, caller.turn.presence);
  if (job instanceof JobFollower) return follow(caller, job);
  return lead(caller, job).catch((error: unknown) => {
    job.fail(error);
    throw error;
  });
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
  // The status of a configuration that exits must not pass for one of the shell's refusals.
  const { notifyWaitSeconds } = await publishLabSettings(lab).catch((error) =>
    Promise.reject(new Failure(causeOf(error))),
  );
  const member = await memberOf(caller);
  sweepLabQueue();
  // This ticket, which no board can reach, fixes the arrival and answers the lab's commands.
  const { arrival, discard } = await enterQueue(turn.serve, boardsOf(lab).length);
  const ticket = listTickets().find((one) => one.arrival === arrival);
  if (ticket) writeDescription(ticket, { ...turn.asWaiter(), tags: filter.tags });
  const endings = [discard];
  try {
    const onPlace = placeTeller(request, turn);
    const waiting = { lab, turn, member, arrival, filter, endings, onPlace };
    const given = await phase('queue', () =>
      watchWait(caller, notifyWaitSeconds, waitForBoard(waiting, request.job)),
    ).finally(() => ticket && removeDescription(ticket));
    // The board's shell takes our word for who the caller is.
    const current = await currentRights(caller);
    const { groups } = await memberOf(current);
    turn.labChoice = { tags: filter.tags, board: given.board };
    request.onBoard(given.board);
    const takeStageBack = await lendStage(given.board);
    const command = { ...given, caller: current, words, groups, since: turn.since.toISOString() };
    return await passOn(command, presence).finally(takeStageBack);
  } finally {
    for (const end of endings.toReversed()) end();
  }
}
