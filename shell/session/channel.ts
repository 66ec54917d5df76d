// The fast way for data: one TCP connection from the board, relayed to the holder's SSH session.
// Anyone may reach the port, but only a caller who sends the secret is ever read from or written to.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { createServer, type Server, type Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
import { framingInto, messageFrame } from '../../text/frames.ts';
import { listenForBoard } from '../account/board-port.ts';
import type { RootAddress, ShellConfig } from '../account/config.ts';
import { ownAccount } from '../account/membership.ts';
import { type ChannelEvent, CONSOLE_ENDED } from '../protocol.ts';
import type { Turn } from '../queue/turn.ts';
import { ownNetworkOf } from '../upload/tftp-servers.ts';

/** The oldest makes room, so that callers who say nothing cannot keep the board out. */
const MAX_UNKNOWN_CALLERS = 64;

/** A board with a network to itself needs no setting. */
export function serverAddress({ rootServer }: ShellConfig): RootAddress {
  const own = ownNetworkOf(ownAccount() ?? '');
  const address = rootServer ?? (own && { host: `${own.network}.1` });
  if (address) return address;
  throw new Failure("the board's configuration has no root_server");
}

function send(event: ChannelEvent): void {
  process.stdout.write(messageFrame(event));
}

/** A root takes the board's ports from the first on. If all are taken, a free one may still work. */
async function listen(server: Server, address: RootAddress): Promise<number> {
  const { host, firstPort = 1, lastPort = 0 } = address;
  for (let port = lastPort; ; port = port > firstPort ? port - 1 : 0) {
    try {
      return (await listenForBoard(server, host, port)).port;
    } catch (error) {
      if (port === 0 || errorCode(error) !== 'EADDRINUSE')
        throw new Failure(`root_server cannot listen on port ${port}: ${causeOf(error)}`);
    }
  }
}

/** Resolves to the first caller who sends `line`, and turns all others away. */
function awaitBoard(server: Server, line: Buffer): Promise<Socket> {
  const unknown = new Set<Socket>();
  return new Promise((resolve) =>
    server.on('connection', (socket) => {
      const drop = (): void => {
        socket.destroy();
      };
      const check = (): void => {
        const sent = socket.read(line.length) as Buffer | null;
        if (sent === null) return;
        if (sent.length !== line.length || !timingSafeEqual(sent, line)) return drop();
        unknown.delete(socket.off('readable', check).off('end', drop));
        server.close();
        for (const other of unknown) other.destroy();
        resolve(socket);
      };
      const [oldest] = unknown;
      if (oldest && unknown.size >= MAX_UNKNOWN_CALLERS) unknown.delete(oldest.destroy());
      unknown.add(socket.on('readable', check).on('end', drop).on('error', drop));
    }),
  );
}

/** The end of our output would not reach the client while stderr is open, so a message tells it. */
async function relay(board: Socket, turn: Turn): Promise<void> {
  const frames = framingInto(process.stdout);
  send({ type: 'connected' });
  process.stdin.pipe(board).pipe(frames);
  frames.on('finish', () => send({ type: 'end' }));
  for (const source of [process.stdin, board]) source.on('data', () => turn.noteActivity());
  await Promise.all([finished(board), finished(frames)]).catch((error: unknown) => {
    throw new Failure(`the board's connection broke: ${causeOf(error)}`);
  });
}

export async function serveChannel(address: RootAddress, turn: Turn): Promise<number> {
  const { presence } = turn;
  turn.on('consoleEnded', () => presence.end(CONSOLE_ENDED));
  // The end of our input is only the end of the data. A client that is done stops reading.
  presence.watchOutput();
  const secret = randomBytes(16).toString('hex');
  const server = createServer({ allowHalfOpen: true, noDelay: true });
  const board = awaitBoard(server, Buffer.from(`${secret}\n`));
  send({ type: 'listening', host: address.host, port: await listen(server, address), secret });
  const socket = await Promise.race([board, presence.ended]);
  server.close();
  if (socket) await Promise.race([relay(socket, turn), presence.ended]);
  // What is still on its way must not reach the board in the next turn.
  if (socket?.destroyed === false) socket.resetAndDestroy();
  presence.signal.throwIfAborted();
  return 0;
}
