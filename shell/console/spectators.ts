// The holder's side of `watch`. A spectator who falls behind misses output; the holder never waits.
import type { Socket } from 'node:net';
import { within } from '../../process/deadline.ts';
import { deliver } from '../../process/output.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';
import type { Turn } from '../queue/turn.ts';
import type { RecentOutput } from './recent-output.ts';

const MAX_UNSENT_BYTES = 1 << 20;
const LAST_OUTPUT_MS = 20;

export class Spectators {
  private readonly sockets = new Set<Socket>();
  private readonly behind = new WeakSet<Socket>();
  private readonly announced = new Set<string>();

  constructor(turn: Turn, recent: RecentOutput) {
    turn.on('watch', (socket, user) => {
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
      socket.write(recent.last());
      if (!this.announced.has(user)) turn.notify(`${user} is watching this console`);
      this.announced.add(user);
    });
  }

  show(chunk: Buffer): void {
    for (const socket of this.sockets) {
      if (socket.writableLength > MAX_UNSENT_BYTES) {
        this.behind.add(socket);
        continue;
      }
      if (this.behind.delete(socket))
        socket.write(`\r\n${MESSAGE_PREFIX}some output was skipped\r\n`);
      socket.write(chunk);
    }
  }

  async dismiss(): Promise<void> {
    await within(
      LAST_OUTPUT_MS,
      Promise.all([...this.sockets].map((socket) => deliver(socket, ''))),
    );
  }
}
