// A run inside a --hold: its seat comes from the holding client, and its commands and uploads go
// over that client's connection.
import { connect } from 'node:net';
import { onCleanup } from '../../../ground/cleanup.ts';
import type { Hold } from '../../../ground/holds.ts';
import type { TargetConsole } from '../../target.ts';
import type { LabRequest } from '../../../options/requests/lab.ts';
import { Link } from '../link/link.ts';
import type { QueueReport, SeatSource, TakenSeat } from '../seat/seat.ts';
import { type SessionEnd, SessionSeat } from '../seat/session-seat.ts';
import { Uploader } from '../seat/uploader.ts';
import { WaitLimit } from '../seat/wait-limit.ts';

export function linkOf({ board, sshSocket }: Hold): Link {
  return new Link(board, sshSocket);
}

class HeldSeat extends SessionSeat {
  /** The holding client has already seen the greeting, and waited for the console to settle. */
  override async open(): Promise<TargetConsole> {
    return { ...(await super.open()), greeting: undefined, isSettled: true };
  }
}

export class HeldBoard implements SeatSource {
  constructor(
    private readonly hold: Hold,
    private readonly request: LabRequest,
    private readonly report: QueueReport,
  ) {}

  take(): Promise<TakenSeat> {
    const { hold, request } = this;
    const socket = connect(hold.socket).on('error', () => {});
    onCleanup(() => socket.end());
    const ended = new Promise<SessionEnd>((resolve) =>
      socket.on('close', () => resolve({ cause: 'the --hold around this run has ended' })),
    );
    const streams = { requests: socket, events: socket, ended, hasStage: hold.hasStage };
    const seat = new HeldSeat(linkOf(hold), streams, this.report);
    const turn = new WaitLimit([hold.board], request.waitSeconds).bound(seat.queued, seat.granted);
    turn.catch(() => {});
    // All runs share the connection's stage, so none may upload before its turn.
    const uploader = new Uploader(seat.link, request.rsyncFlags);
    return Promise.resolve({
      seat,
      turn,
      describe: () => seat.describe(),
      deploy: (sets) => uploader.deliver(sets, seat),
    });
  }

  strikeOff(): boolean {
    return false;
  }
}
