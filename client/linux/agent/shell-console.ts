// The console of a running system, taken as a sequence of text, kernel messages and replies.
import { now, within } from '../../../process/deadline.ts';
import type { BoardConsole, Shown } from '../../console/console.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { Latch } from '../../runtime/latch.ts';
import { type Reply, ReplyFinder, type Text } from './replies.ts';
import { withoutQueries } from './terminal-queries.ts';

export type Arrival = Text | Reply | { readonly kind: 'kernel'; readonly bytes: string };

const BRACKETED_PASTE = /\x1b\[\?2004[hl]/g;
/** The FIFO of the commonest UART. */
const BURST_BYTES = 16;
const CREDENTIAL_GAP_MS = 300;

export class ShellConsole {
  /** What the wait in progress is for, should the console close. */
  awaited = 'a shell';
  /** The pause after each burst, for a line that loses bytes. */
  gapMs = 0;
  /** How programs end their lines, if the agent could set the terminal's modes. */
  lineEnd?: string;
  /** That of the agent whose replies we expect. */
  token?: string;
  private finder?: ReplyFinder;
  private readonly arrivals: Arrival[] = [];
  /** While the system may be down, its text may be the firmware's and not a command's. */
  private doubt?: { readonly held: Text[]; readonly end: Latch };
  private onIdle?: (arrival: Text | Reply) => void;
  private stopListening?: () => void;

  constructor(readonly raw: BoardConsole) {
    this.take();
  }

  /**
   * Takes over the screen and the log, so that neither our dialogue nor an encoded file shows or
   * matches. What arrives waits for `next`.
   */
  take(): void {
    this.onIdle = undefined;
    this.raw.mode = 'sorted';
    this.stopListening ??= this.raw.reader.listen('piece', ({ kind, bytes }) => {
      const arrivals = kind === 'text' && this.finder ? this.finder.push(bytes) : [{ kind, bytes }];
      for (const arrival of arrivals) this.add(arrival);
      this.passOn();
    });
  }

  /** Until `take`, nobody calls `next`. Kernel messages are shown, and the rest goes to `onIdle`. */
  idle(onIdle: (arrival: Text | Reply) => void): void {
    this.onIdle = onIdle;
    this.passOn();
  }

  /** Gives the screen and the log back to the raw console, until `take`. */
  release(): void {
    this.stopListening?.();
    this.stopListening = undefined;
    this.expectReplies(undefined);
    this.raw.mode = 'raw';
  }

  /** Without a token, all text comes as the board printed it. */
  expectReplies(token: string | undefined): void {
    this.token = token;
    this.finder = token === undefined ? undefined : new ReplyFinder(token);
    this.lineEnd = undefined;
    this.raw.reader.sieve.kernelLineEnd = '\n';
  }

  /** Programs end their lines like this from here on, and the kernel with one more CR. */
  noteLineEnd(lineEnd: string): void {
    this.lineEnd = lineEnd;
    this.raw.reader.sieve.kernelLineEnd = `\r${lineEnd}`;
  }

  /** Whether text keeps a CR that a program has printed before its LF. */
  keepReturns(keeps: boolean): void {
    if (this.finder) this.finder.keepsReturns = keeps && this.lineEnd === '\n';
  }

  /**
   * Undefined once `deadline` has passed, or `isOver` says so. A kernel message has been shown when
   * it is returned.
   */
  async next(deadline: number, isOver?: () => boolean): Promise<Arrival | undefined> {
    const { raw } = this;
    await raw.until(() => this.arrivals.length > 0 || isOver?.(), deadline - now());
    const arrival = this.arrivals.shift();
    if (!arrival && raw.hasEnded) throw await raw.closedBefore(this.awaited, ExitStatus.bootFailed);
    if (arrival?.kind === 'kernel') this.show(arrival.bytes, 'kernel');
    return arrival;
  }

  async *until(deadline: number): AsyncGenerator<Arrival> {
    while (now() < deadline) {
      const arrival = await this.next(deadline);
      if (arrival) yield arrival;
    }
  }

  /** Whether a reply comes in time. Text waits for it, and without one is merely shown. */
  async hearsReply(withinMs: number): Promise<boolean> {
    const doubt = (this.doubt ??= { held: [], end: new Latch() });
    const stopListening = this.raw.reader.listen('end', () => doubt.end.open());
    await within(withinMs, doubt.end.opened);
    stopListening();
    if (this.doubt !== doubt) return doubt.end.isOpen && !this.raw.hasEnded;
    this.doubt = undefined;
    for (const { bytes } of doubt.held) this.show(bytes);
    return false;
  }

  /** The text that has come and that `next` has not returned. */
  flush(): string {
    return (this.finder?.flush() ?? '') + this.raw.reader.sieve.flush();
  }

  /** Gives text to the screen, the log, the report and the user's patterns. */
  show(bytes: string, kind: Shown['kind'] = 'text'): void {
    // The user's terminal would answer a query, and the answer would land at the user's own prompt.
    if (kind !== 'output')
      this.raw.display.print(withoutQueries(bytes).replace(BRACKETED_PASTE, ''));
    this.raw.display.log(bytes);
    this.raw.emit('shown', { kind, bytes });
  }

  /** --debug shows `traced`. */
  async type(bytes: string, traced: string = bytes): Promise<void> {
    this.raw.trace(traced);
    if (this.gapMs === 0) return this.raw.sendUntraced(bytes);
    await this.inBursts(bytes, this.gapMs);
  }

  /** A name or a password. We know nothing of the line yet, and get few tries. */
  typeCredential(bytes: string): Promise<void> {
    const gapMs = bytes.length > BURST_BYTES ? CREDENTIAL_GAP_MS : 0;
    return this.inBursts(bytes, gapMs);
  }

  private async inBursts(bytes: string, gapMs: number): Promise<void> {
    for (let start = 0; start < bytes.length; start += BURST_BYTES) {
      this.raw.sendUntraced(bytes.slice(start, start + BURST_BYTES));
      await this.raw.until(() => false, gapMs);
    }
  }

  private add(arrival: Arrival): void {
    const { doubt } = this;
    if (doubt && arrival.kind === 'text') return void doubt.held.push(arrival);
    if (doubt && arrival.kind === 'reply') {
      this.doubt = undefined;
      doubt.end.open();
      for (const text of doubt.held) this.arrivals.push(text);
    }
    this.arrivals.push(arrival);
  }

  private passOn(): void {
    if (!this.onIdle) return;
    for (const arrival of this.arrivals.splice(0)) {
      if (arrival.kind === 'kernel') this.show(arrival.bytes, 'kernel');
      else this.onIdle(arrival);
    }
  }
}
