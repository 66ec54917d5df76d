// A run inside a --hold. The holding client gives it a turn, in the frames of `session`. On a lab's
// board, its commands and uploads go over that client's connection.
import { connect } from 'node:net';
import { Failure } from '../../../text/failure.ts';
import type { Hold } from '../../runtime/holds.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { LabRequest } from '../../options/requests/lab.ts';
import type { Target } from '../target.ts';
import type { Forwarder } from './forward.ts';
import { labTarget } from './lab-target.ts';
import { Link } from './link/link.ts';
import { type SessionEnd, SessionTurn } from './turn/session-turn.ts';
import type { QueueReport } from './turn/turn.ts';
import { Uploader } from './uploader.ts';
import { WaitLimit } from './wait-limit.ts';

function askHolder(scope: Scope, hold: Hold, report: QueueReport): SessionTurn {
  const socket = connect(hold.socket).on('error', () => {});
  const ended = new Promise<SessionEnd>((resolve) =>
    socket.on('close', () => resolve({ cause: 'the --hold around this run has ended' })),
  );
  const { board, sshSocket, hasStage } = hold;
  const streams = { requests: socket, events: socket, ended, hasStage, isHeld: true };
  const turn = new SessionTurn(new Link(scope, board, sshSocket), streams, report);
  // The holder hangs up once it watches the board again. After a signal, we do not wait for that.
  scope.defer(() => (scope.signal.reason instanceof Failure ? socket.end() : turn.leave()));
  return turn;
}

export function heldLocalTarget(scope: Scope, hold: Hold, report: QueueReport): Target {
  const turn = askHolder(scope, hold, report);
  return {
    name: hold.board,
    open: () => turn.open(),
    reset: hold.local?.canReset ? () => turn.reset() : undefined,
    start: hold.local?.canStart ? (bootable) => turn.start(bootable) : undefined,
  };
}

export async function heldTarget(
  scope: Scope,
  hold: Hold,
  request: LabRequest,
  { report, forwarder }: { report: QueueReport; forwarder: Forwarder },
): Promise<Target> {
  const turn = askHolder(scope, hold, report);
  const granted = new WaitLimit([hold.board], request.waitSeconds).bound(turn.queued, turn.granted);
  const board = await turn.describe();
  const uploader = new Uploader(turn.link, request.rsyncFlags);
  const target = labTarget({ turn, granted, board, uploader, forwarder });
  // All runs share the connection's stage, so none may upload before its turn.
  return { ...target, server: target.server && { ...target.server, uploadEarly: undefined } };
}
