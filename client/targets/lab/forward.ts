// --forward: each connection to a loopback port becomes a `connect` to the board that we hold.
import type { Socket } from 'node:net';
import { COMMAND } from '../../../shell/protocol.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { listenForOurUser } from '../../runtime/loopback.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { Forward } from '../../options/requests/lab.ts';
import type { BoardDescription } from '../target.ts';
import type { Link } from './link/link.ts';
import { remoteCause } from './link/remote-failure.ts';

function relay(socket: Socket, link: Link, { port, stream }: Forward): void {
  const remote = link.open([COMMAND.connect, stream]);
  let hasCallerLeft = false;
  socket.pipe(remote.stdin);
  // The socket ends only after a failure is told: a caller who sees the end may end the hold.
  remote.stdout.pipe(socket, { end: false });
  socket.on('close', () => {
    hasCallerLeft = true;
    remote.stdout.resume();
    remote.kill();
  });
  void remote.ended.then(({ exit, errors }) => {
    if (exit.status !== 0 && !hasCallerLeft) {
      link.scope.io.announce(
        `--forward=${port}:${stream}: ${remoteCause(COMMAND.connect, exit, errors)}`,
      );
    }
    // The caller may keep its side open, and nothing would read it.
    socket.unpipe().resume().end();
  });
}

export class Forwarder {
  private link?: Link;
  /** Those who came before the board was ours. */
  private readonly early = new Map<Socket, Forward>();

  constructor(
    private readonly scope: Scope,
    private readonly forwards: readonly Forward[],
  ) {}

  /** Call it before queueing, so that a port in use costs no wait. */
  async listen(): Promise<void> {
    const { scope } = this;
    for (const forward of this.forwards) {
      const port = await listenForOurUser(scope, '--forward', forward.port, (socket) =>
        this.admit(socket, forward),
      );
      if (forward.port === 0) scope.io.announce(`${forward.stream} is on port ${port}`);
    }
  }

  private admit(socket: Socket, forward: Forward): void {
    socket.on('close', () => this.early.delete(socket));
    if (this.link) relay(socket, this.link, forward);
    else this.early.set(socket, forward);
  }

  requireStreams({ name, streams }: BoardDescription): void {
    const missing = this.forwards.find(({ stream }) => !streams.includes(stream));
    if (!missing) return;
    const offer = streams.length > 0 ? `it has ${streams.join(', ')}` : 'it offers none';
    throw usageError(`--forward: ${name} has no stream named ${missing.stream}; ${offer}`);
  }

  /** Call it when the board has become ours, and without a link when it is ours no more. */
  use(link?: Link): void {
    this.link = link;
    if (!link) return;
    for (const [socket, forward] of this.early) relay(socket, link, forward);
    this.early.clear();
  }
}
