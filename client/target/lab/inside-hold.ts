// A run inside a --hold. The holding client gives it a turn, in the frames of `session`, and its
// commands and uploads go over that client's connection.
import { connect } from 'node:net';
import type { Hold } from '../../ground/holds.ts';
import type { Scope } from '../../ground/scope.ts';
import type { LabRequest } from '../../options/requests/lab.ts';
import type { Target } from '../target.ts';
import type { Forwarder } from './forward.ts';
import { labTarget } from './lab-target.ts';
import { Link } from './link/link.ts';
import { type SessionEnd, SessionTurn } from './turn/session-turn.ts';
import type { QueueReport } from './turn/turn.ts';
import { Uploader } from './uploader.ts';
import { WaitLimit } from './wait-limit.ts';

export async function heldTarget(
  scope: Scope,
  hold: Hold,
  request: LabRequest,
  { report, forwarder }: { report: QueueReport; forwarder: Forwarder },
): Promise<Target> {
  const socket = connect(hold.socket).on('error', () => {});
  scope.defer(() => socket.end());
  const ended = new Promise<SessionEnd>((resolve) =>
    socket.on('close', () => resolve({ cause: 'the --hold around this run has ended' })),
  );
  const link = new Link(scope, hold.board, hold.sshSocket);
  const streams = {
    requests: socket,
    events: socket,
    ended,
    hasStage: hold.hasStage,
    isHeld: true,
  };
  const turn = new SessionTurn(link, streams, report);
  const granted = new WaitLimit([hold.board], request.waitSeconds).bound(turn.queued, turn.granted);
  const board = await turn.describe();
  const uploader = new Uploader(link, request.rsyncFlags);
  const target = labTarget({ turn, granted, board, uploader, forwarder });
  // All runs share the connection's stage, so none may upload before its turn.
  return { ...target, server: target.server && { ...target.server, uploadEarly: undefined } };
}
