// A board on a lab server, as a Target.
import { COMMAND } from '../../../shell/protocol.ts';
import { causeOf } from '../../../text/failure.ts';
import { isLabFault } from '../../runtime/exit-status.ts';
import { UploadFailure } from '../deploy/rsync.ts';
import type { BoardDescription, Target } from '../target.ts';
import type { Forwarder } from './forward.ts';
import { roundTrip, runAction } from './link/commands.ts';
import { RemoteFailure } from './link/remote-failure.ts';
import type { RemoteTurn } from './turn/turn.ts';
import type { Uploader } from './uploader.ts';

export interface LabParts {
  readonly turn: RemoteTurn;
  /** Like the turn's own `granted`, but it fails when --wait runs out. */
  readonly granted: Promise<void>;
  readonly board: BoardDescription;
  readonly uploader: Uploader;
  readonly forwarder: Forwarder;
}

/** The server has noted its own failures, and an upload's says nothing of the board. */
export async function reportFault(turn: RemoteTurn, error: unknown): Promise<void> {
  const isKnown = error instanceof RemoteFailure || error instanceof UploadFailure;
  if (isLabFault(error) && !isKnown) await turn.reportFault?.(causeOf(error));
}

export function labTarget({ turn, granted, board, uploader, forwarder }: LabParts): Target {
  forwarder.requireStreams(board);
  const watchFetches = board.seesFetches ? turn.watchFetches?.bind(turn) : undefined;
  return {
    name: board.name,
    server: {
      board,
      socket: turn.link.socket,
      uploadEarly: (sets) => turn.install && uploader.startEarly(sets),
      install: turn.install,
      serveRoot: turn.serveRoot?.bind(turn),
      flash: turn.flash?.bind(turn),
      watchFetches,
      wasFetched: watchFetches && turn.wasFetched?.bind(turn),
      noteBusy: () => turn.whileConnected(Promise.resolve()).catch(() => {}),
      reportFault: (error) => reportFault(turn, error),
      reportExit: async (status, boot) => turn.reportExit?.(status, boot?.hasWatched),
      turnId: () => turn.id,
    },
    open: async () => {
      await granted;
      const console = await turn.open();
      forwarder.use(turn.link);
      return { ...console, roundTrip: () => roundTrip(turn.link) };
    },
    deploy: async (sets, images) => {
      await uploader.deliver(sets, turn, images);
      // Requests are served in their order, so the reset need not wait for this answer.
      void watchFetches?.(sets.flatMap(({ files }) => files));
    },
    openChannel: turn.openChannel?.bind(turn),
    reset: () => turn.reset(),
    on: () => turn.whileConnected(runAction(turn.link, COMMAND.on)),
    off: () => turn.whileConnected(runAction(turn.link, COMMAND.off)),
    sendBreak: () => runAction(turn.link, COMMAND.break),
  };
}
