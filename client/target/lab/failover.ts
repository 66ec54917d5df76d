// Does some work on a board of a pool, and moves it to another if the lab fails before the boot.
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus, isLabFault } from '../../ground/exit-status.ts';
import { say } from '../../ground/messages.ts';
import { COMMAND } from '../../../shell/protocol.ts';
import type { Target } from '../target.ts';
import { UploadFailure } from '../deploy/rsync.ts';
import { runAction } from './link/commands.ts';
import type { Forwarder } from './forward.ts';
import { RemoteFailure } from './link/remote-failure.ts';
import type { Board, Seat, SeatSource, TakenSeat } from './seat/seat.ts';
import { WaitExpired } from './seat/wait-limit.ts';

type BoardTarget = Target & Required<Pick<Target, 'open'>>;

export interface Placement {
  readonly seat: Seat;
  readonly board: Board;
  readonly target: BoardTarget;
  readonly uploadEarly: TakenSeat['uploadEarly'];
  /** Call it before the kernel is started. From then on, another board would not do as well. */
  readonly commit: () => void;
}

function targetAt(
  { seat, turn, deploy }: TakenSeat,
  name: string,
  forwarder: Forwarder,
): BoardTarget {
  return {
    name,
    open: async () => {
      await turn;
      const console = await seat.open();
      forwarder.use(seat.link);
      return console;
    },
    deploy,
    reset: () => seat.reset(),
    sendBreak: () => runAction(seat.link, COMMAND.break),
  };
}

/** The server has noted its own failures, and an upload's says nothing of the board. */
function isNewsToServer(error: unknown): boolean {
  return isLabFault(error) && !(error instanceof RemoteFailure || error instanceof UploadFailure);
}

export async function onSomeBoard<T>(
  source: SeatSource,
  forwarder: Forwarder,
  work: (placement: Placement) => Promise<T>,
): Promise<T> {
  let lastFault: unknown;
  for (;;) {
    let taken: TakenSeat | undefined;
    let board: Board | undefined;
    let isCommitted = false;
    try {
      taken = await source.take();
      board = await taken.describe();
      forwarder.requireStreams(board);
      const target = targetAt(taken, board.name, forwarder);
      const { seat, uploadEarly } = taken;
      return await work({ seat, board, target, uploadEarly, commit: () => (isCommitted = true) });
    } catch (error) {
      forwarder.use(undefined);
      const seat = taken?.seat;
      if (isNewsToServer(error)) await seat?.reportFault(causeOf(error));
      if (seat && isLabFault(error) && !isCommitted && source.strikeOff(seat)) {
        say(`${causeOf(error)}; leaving ${board?.name ?? 'that board'} for another`);
        await seat.leave();
        lastFault = error;
        continue;
      }
      if (!lastFault || board || error instanceof WaitExpired) throw error;
      say(causeOf(error));
      throw new Failure(
        `no other board could take over after: ${causeOf(lastFault)}`,
        ExitStatus.labFault,
      );
    }
  }
}
