// What the client of a `session` sends: typed bytes and requests. The end of them means that it left.
import { EventEmitter } from 'node:events';
import type { Readable } from 'node:stream';
import { byteFrames, unframing } from '../../text/frames.ts';
import type { SessionRequest } from '../protocol.ts';
import { noteServedElsewhere } from '../queue/giving-up.ts';
import { noteClientStatus } from '../turn/hold.ts';
import { noteBootWatched } from '../upload/turn.ts';
import { sendEvent } from './events.ts';

const PROBE_MS = 1000;

export class SessionClient extends EventEmitter<{ request: [SessionRequest] }> {
  readonly typed: Readable;
  readonly opened = new Promise<true>((resolve) =>
    this.on('request', ({ type }) => type === 'open' && resolve(true)),
  );
  readonly left: Promise<void>;
  /** Those of the last `conceal`. A client may send anything. */
  secrets: unknown = [];

  constructor() {
    super();
    const { stdin, stdout } = process;
    const typed = unframing<SessionRequest>((request) => this.take(request));
    this.typed = stdin.pipe(typed);
    this.left = new Promise((resolve) => {
      stdin.on('end', resolve).on('error', () => resolve());
      typed.on('error', () => resolve());
    });
    // Behind input that the console does not take, the end is not seen. A write fails instead.
    let probe: NodeJS.Timeout | undefined;
    stdin.on('pause', () => {
      probe ??= setInterval(() => stdout.write(byteFrames(Buffer.alloc(0))), PROBE_MS);
    });
    stdin.on('resume', () => {
      clearInterval(probe);
      probe = undefined;
    });
  }

  /** These may come before anything serves the turn, and must not be lost. */
  private take(request: SessionRequest): void {
    if (request.type === 'elsewhere') return noteServedElsewhere();
    if (request.type === 'conceal') this.secrets = request.secrets;
    if (request.type !== 'exit') {
      this.emit('request', request);
      return;
    }
    noteClientStatus(request.status);
    if (request.hasWatched === true) noteBootWatched();
    sendEvent({ type: 'noted' });
  }
}
