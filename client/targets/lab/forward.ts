// --forward: each connection to a loopback port becomes a `connect` to the board that we hold.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { ask } from '../../../process/tool.ts';
import { COMMAND } from '../../../shell/protocol.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { findTool } from '../../runtime/tools.ts';
import type { Forward } from '../../options/requests/lab.ts';
import type { BoardDescription } from '../target.ts';
import type { Link } from './link/link.ts';
import { remoteCause } from './link/remote-failure.ts';

const LOOPBACK = '127.0.0.1';

/** As Linux lists it. Undefined without /proc. */
function ownerOfCaller({ remotePort = 0, localPort = 0 }: Socket): string | undefined {
  const [from, to] = [remotePort, localPort].map((port) => port.toString(16).padStart(4, '0'));
  // A socket that has been closed has inode 0, and is listed as root's.
  const line = `^ *\\d+: \\w*0100007F:${from} \\w*0100007F:${to}(?: \\S+){4} +(\\d+) +\\d+ [1-9]`;
  const tables = ['/proc/net/tcp', '/proc/net/tcp6'].filter((path) => existsSync(path));
  const text = tables.map((path) => readFileSync(path, 'latin1')).join('');
  return tables.length > 0 ? (new RegExp(line, 'im').exec(text)?.[1] ?? '') : undefined;
}

/** Every user of this machine can reach a loopback port. Root could take the board anyway. */
async function isFromOurUser(socket: Socket): Promise<boolean> {
  if (socket.remoteAddress !== LOOPBACK) return false;
  const us = String(process.getuid?.());
  const owner = ownerOfCaller(socket);
  if (owner !== undefined) return owner === us || owner === '0';
  const caller = `${LOOPBACK}:${socket.remotePort}`;
  const { output } = await ask([
    findTool('lsof') ?? 'lsof',
    '-nP',
    '-Fn',
    '-a',
    '-u',
    us,
    `-iTCP@${caller}`,
  ]);
  return output.split('\n').includes(`n${caller}->${LOOPBACK}:${socket.localPort}`);
}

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
      link.scope.io.say(
        `--forward=${port}:${stream}: ${remoteCause(COMMAND.connect, exit, errors)}`,
      );
    }
    // The caller may keep its side open, and nothing would read it.
    socket.unpipe().resume().end();
  });
}

export class Forwarder {
  private link?: Link;
  private hasRefused = false;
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
      const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
        void this.admit(socket, forward);
      });
      scope.defer(() => server.close());
      await once(server.listen(forward.port, LOOPBACK), 'listening').catch((error: unknown) => {
        const message = `--forward: cannot listen on port ${forward.port}: ${causeOf(error)}`;
        throw new Failure(`${message}; choose another`, ExitStatus.localFault);
      });
      const { port } = server.address() as AddressInfo;
      if (forward.port === 0) scope.io.say(`${forward.stream} is on port ${port}`);
    }
  }

  private async admit(socket: Socket, forward: Forward): Promise<void> {
    socket.on('error', () => {}).on('close', () => this.early.delete(socket));
    if (!(await isFromOurUser(socket))) {
      if (!this.hasRefused) this.scope.io.say('--forward: refused a connection that is not yours');
      this.hasRefused = true;
      socket.destroy();
    } else if (socket.destroyed) return;
    else if (this.link) relay(socket, this.link, forward);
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
