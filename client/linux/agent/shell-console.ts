// The console of a running system, taken as a sequence of text, kernel messages and replies.
import type { BoardConsole, Shown } from '../../console/console.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import { type Reply, ReplyFinder, type Text } from './replies.ts';

export type Arrival = Text | Reply | { readonly kind: 'kernel'; readonly bytes: string };

/** The user's terminal would answer these, and the answer would land at the user's own prompt. */
const TERMINAL_QUERIES = /\x1b\[(6n|0?c|\?2004[hl])/g;
/** The FIFO of the commonest UART. */
const BURST_BYTES = 16;

export class ShellConsole {
  /** What the wait in progress is for, should the console close. */
  awaited = 'a shell';
  /** The pause after each burst, for a line that loses bytes. */
  gapMs = 0;
  /** Gives the screen back to the raw console. */
  readonly release: () => void;
  private finder?: ReplyFinder;
  private readonly arrivals: Arrival[] = [];

  /** Takes over the screen, so that neither our dialogue nor an encoded file shows or matches. */
  constructor(readonly raw: BoardConsole) {
    raw.mode = 'sorted';
    const stopListening = raw.reader.listen('piece', ({ kind, bytes }) => {
      if (kind === 'text' && this.finder) this.arrivals.push(...this.finder.push(bytes));
      else this.arrivals.push({ kind, bytes });
    });
    this.release = () => {
      stopListening();
      this.expectReplies(undefined);
      raw.mode = 'raw';
    };
  }

  /** Without a token, all text comes as the board printed it. */
  expectReplies(token: string | undefined): void {
    this.finder = token === undefined ? undefined : new ReplyFinder(token);
    this.raw.reader.sieve.kernelLineEnd = '\n';
  }

  /** Programs end their lines like this from here on, and the kernel with one more CR. */
  noteLineEnd(lineEnd: string): void {
    this.raw.reader.sieve.kernelLineEnd = `\r${lineEnd}`;
  }

  /** Undefined once `deadline` has passed. A kernel message has been shown when it is returned. */
  async next(deadline: number): Promise<Arrival | undefined> {
    const { raw } = this;
    const arrival = await raw.until(() => this.arrivals.shift(), deadline - performance.now());
    if (!arrival && raw.hasEnded) throw await raw.closedBefore(this.awaited, ExitStatus.bootFailed);
    if (arrival?.kind === 'kernel') this.show(arrival.bytes, 'kernel');
    return arrival;
  }

  async *until(deadline: number): AsyncGenerator<Arrival> {
    while (performance.now() < deadline) {
      const arrival = await this.next(deadline);
      if (arrival) yield arrival;
    }
  }

  /** The text that has come and that `next` has not returned. */
  flush(): string {
    return (this.finder?.flush() ?? '') + this.raw.reader.sieve.flush();
  }

  /** Gives text to the screen, the report and the user's patterns. */
  show(bytes: string, kind: Shown['kind'] = 'text'): void {
    this.raw.display.print(bytes.replace(TERMINAL_QUERIES, ''));
    this.raw.emit('shown', { kind, bytes });
  }

  async type(bytes: string): Promise<void> {
    if (this.gapMs === 0) return this.raw.send(bytes);
    for (let start = 0; start < bytes.length; start += BURST_BYTES) {
      this.raw.send(bytes.slice(start, start + BURST_BYTES));
      await this.raw.until(() => false, this.gapMs);
    }
  }
}
