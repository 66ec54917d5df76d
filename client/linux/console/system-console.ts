// The console of a running system, read as a sequence of text, kernel messages and replies.
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../../text/failure.ts';
import type { Dialogue } from '../../console/dialogue.ts';
import { matching } from '../../console/matcher.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { Guard } from '../guard.ts';
import { KernelSieve, type Piece } from './kernel-messages.ts';
import { type Reply, ReplyFinder, type Text } from './replies.ts';

export type Arrival = Text | Reply | { readonly kind: 'kernel'; readonly bytes: string };

/** The user's terminal would answer these, and the answer would land at the user's own prompt. */
const TERMINAL_QUERIES = /\x1b\[(6n|0?c|\?2004[hl])/g;
const ANYTHING = matching(/[^]+/, true);
/** The FIFO of the commonest UART. */
const BURST_BYTES = 16;

export class SystemConsole {
  /** What the wait in progress is for, should the console close. */
  awaited = 'a shell';
  /** The pause after each burst, for a line that loses bytes. */
  gapMs = 0;
  private readonly sieve = new KernelSieve();
  private finder?: ReplyFinder;
  private readonly arrivals: Arrival[] = [];
  /** Whoever began a read or a write in an earlier turn must not go on. */
  private turn = 0;

  constructor(
    readonly dialogue: Dialogue,
    private readonly guard: Guard,
    private readonly onShown: (piece: Piece) => void,
  ) {}

  /** Takes over the screen, and returns the text that it shows already, less kernel messages. */
  open(): string {
    const earlier = this.dialogue.unread;
    this.dialogue.forget();
    this.dialogue.mute();
    this.expectReplies(undefined);
    const pieces = this.sieve.push(earlier);
    this.guard.see(pieces.map(({ bytes }) => bytes).join(''));
    return pieces.flatMap(({ kind, bytes }) => (kind === 'text' ? bytes : [])).join('');
  }

  /** Without a token, all text comes as the board printed it. */
  expectReplies(token: string | undefined): void {
    this.finder = token === undefined ? undefined : new ReplyFinder(token);
    this.sieve.kernelLineEnd = '\n';
  }

  /** Programs end their lines like this from here on, and the kernel with one more CR. */
  noteLineEnd(lineEnd: string): void {
    this.sieve.kernelLineEnd = `\r${lineEnd}`;
  }

  /** Undefined once `deadline` has passed. A kernel message has been shown when it is returned. */
  async next(deadline: number): Promise<Arrival | undefined> {
    const { turn } = this;
    while (this.arrivals.length === 0) {
      const outcome = await this.dialogue.expect(ANYTHING, { timeoutMs: deadline - Date.now() });
      if (typeof outcome === 'object') this.sort(outcome.text);
      this.checkTurn(turn);
      if (outcome === 'timeout') return undefined;
      if (outcome === 'closed')
        throw await this.dialogue.closedBefore(this.awaited, ExitStatus.bootFailed);
    }
    const arrival = this.arrivals.shift();
    if (arrival?.kind === 'kernel') this.show(arrival.bytes, 'kernel');
    return arrival;
  }

  async *until(deadline: number): AsyncGenerator<Arrival> {
    while (Date.now() < deadline) {
      const arrival = await this.next(deadline);
      if (arrival) yield arrival;
    }
  }

  /** The text that has come and that `next` has not returned. */
  flush(): string {
    return (this.finder?.flush() ?? '') + this.sieve.flush();
  }

  /** Gives text to the screen, the report and the user's patterns. */
  show(bytes: string, kind: Piece['kind'] = 'text'): void {
    this.print(bytes);
    this.onShown({ kind, bytes });
    this.guard.see(bytes);
  }

  print(bytes: string): void {
    const harmless = bytes.replace(TERMINAL_QUERIES, '');
    if (harmless !== '') this.dialogue.print(harmless);
  }

  async type(bytes: string): Promise<void> {
    const { turn } = this;
    if (this.gapMs === 0) return this.dialogue.send(bytes);
    for (let start = 0; start < bytes.length; start += BURST_BYTES) {
      this.dialogue.send(bytes.slice(start, start + BURST_BYTES));
      await sleep(this.gapMs);
      this.checkTurn(turn);
    }
  }

  /** Makes the read or write in progress fail, so that the caller has the console to itself. */
  takeOver(): void {
    this.turn++;
    this.dialogue.interrupt();
  }

  private checkTurn(turn: number): void {
    if (turn !== this.turn) throw new Failure(`stopped waiting for ${this.awaited}`);
  }

  private sort(raw: string): void {
    for (const { kind, bytes } of this.sieve.push(raw)) {
      if (kind === 'text' && this.finder) this.arrivals.push(...this.finder.push(bytes));
      else this.arrivals.push({ kind, bytes });
    }
  }
}
