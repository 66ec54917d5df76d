// A loopback port that admits only our own user. Every user of this machine can reach one.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { ask } from '../../process/tool.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { ExitStatus } from './exit-status.ts';
import type { Scope } from './scope.ts';
import { findTool } from './tools.ts';

export const LOOPBACK = '127.0.0.1';

/** As Linux lists it. Undefined without /proc. */
function ownerOfCaller({ remotePort = 0, localPort = 0 }: Socket): string | undefined {
  const [from, to] = [remotePort, localPort].map((port) => port.toString(16).padStart(4, '0'));
  // A socket that has been closed has inode 0, and is listed as root's.
  const line = `^ *\\d+: \\w*0100007F:${from} \\w*0100007F:${to}(?: \\S+){4} +(\\d+) +\\d+ [1-9]`;
  const tables = ['/proc/net/tcp', '/proc/net/tcp6'].filter((path) => existsSync(path));
  const text = tables.map((path) => readFileSync(path, 'latin1')).join('');
  return tables.length > 0 ? (new RegExp(line, 'im').exec(text)?.[1] ?? '') : undefined;
}

/** Root could do anything in our name anyway. */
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

/** Resolves to the port, which the system chooses for 0. `option` names the port in messages. */
export async function listenForOurUser(
  scope: Scope,
  option: string,
  port: number,
  serve: (socket: Socket) => void,
): Promise<number> {
  let hasRefused = false;
  const admit = async (socket: Socket): Promise<void> => {
    if (await isFromOurUser(socket)) {
      if (!socket.destroyed) serve(socket);
      return;
    }
    if (!hasRefused) scope.io.say(`${option}: refused a connection that is not yours`);
    hasRefused = true;
    socket.destroy();
  };
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    void admit(socket.on('error', () => {}));
  });
  scope.defer(() => server.close());
  await once(server.listen(port, LOOPBACK), 'listening').catch((error: unknown) => {
    const message = `${option}: cannot listen on port ${port}: ${causeOf(error)}`;
    throw new Failure(`${message}; choose another`, ExitStatus.localFault);
  });
  return (server.address() as AddressInfo).port;
}
