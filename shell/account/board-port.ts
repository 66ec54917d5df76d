// A TCP port of this server that the board can reach.
import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { errorCode } from '../../text/failure.ts';

/**
 * `host` is the server as the board sees it. Behind NAT that address is none of ours, so all of ours
 * must answer. Port 0 stands for a free one.
 */
export async function listenForBoard(
  server: Server,
  host: string,
  port: number,
): Promise<AddressInfo> {
  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    if (errorCode(error) !== 'EADDRNOTAVAIL') throw error;
    await once(server.listen({ host: '0.0.0.0', port }), 'listening');
  }
  return server.address() as AddressInfo;
}
