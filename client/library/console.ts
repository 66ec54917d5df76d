// What a board's console has shown, for the library's `expect` and for its errors.
import { EventEmitter } from 'node:events';
import { StringDecoder } from 'node:string_decoder';
import { now, startTimer } from '../../process/deadline.ts';
import { fromBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { withoutPasswords } from '../../text/passwords.ts';
import { excerpt } from '../../text/printable.ts';
import { lateFailure } from '../board/waits.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable, withoutEscapes } from '../console/escapes.ts';
import { findMatch, lastPart, type Match, type Pattern } from '../console/pattern.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { RunRecord } from '../verdict/record.ts';
import type { ConsoleMatch } from './api.ts';
import { cancellation } from './error.ts';

const KEPT_CHARACTERS = 1 << 20;
const KEPT_BYTES = 3 * KEPT_CHARACTERS;
/** Each search reads all that is kept, so a pause of this many times its length follows it. */
const REST_PER_SEARCH = 10;
const LAST_LINES = 30;
/** The rest of a panic may hold the text that is awaited. */
const PANIC_TRACE_MS = 2000;

function plain(text: string): string {
  return withoutEscapes(text).replace(/\r+\n/g, '\n');
}

function extended(text: string, more: string): string {
  return text.length > 2 * KEPT_CHARACTERS ? lastPart(text, KEPT_CHARACTERS) + more : text + more;
}

/** Bytes that become text only when someone asks, since a command may print many megabytes. */
class Undecoded {
  /** Two parts, since to cut the start off one string would copy it. */
  private older = '';
  private bytes = '';
  private readonly decoder = new StringDecoder();

  get length(): number {
    return this.bytes.length;
  }

  add(bytes: string): void {
    if (this.bytes.length > KEPT_BYTES) {
      this.older = this.bytes;
      this.bytes = '';
    }
    this.bytes += bytes;
  }

  take(): string {
    const kept = (this.older + this.bytes).slice(-KEPT_BYTES);
    this.older = this.bytes = '';
    return this.decoder.write(Buffer.from(kept, 'latin1'));
  }
}

export class ConsoleText {
  private readonly news = new EventEmitter().setMaxListeners(0);
  private console?: BoardConsole;
  /** What has come since the last match: plain text, and then what no search has reached yet. */
  private unmatched = '';
  private unsearched = '';
  private arrived = new Undecoded();
  private readonly untaken = new Undecoded();
  /** As bytes. */
  private recent = '';
  private panic?: { readonly line: string; readonly at: number };

  /** With `isStrict`, a panic ends a wait for other text. */
  constructor(
    private readonly record: RunRecord,
    private readonly isStrict: boolean,
  ) {}

  get lastLines(): string {
    const text = withoutPasswords(plain(fromBytes(this.recent)));
    return text.split('\n').slice(-LAST_LINES).join('\n');
  }

  follow(console: BoardConsole): void {
    this.console = console;
    console.on('shown', ({ bytes }) => {
      this.arrived.add(bytes);
      this.untaken.add(bytes);
      this.recent = (this.recent + bytes).slice(-LAST_LINES * 200);
      this.news.emit('news');
      // A search must come before any of this text is dropped.
      const quarters = (length: number): number => Math.floor((4 * length) / KEPT_CHARACTERS);
      const { length } = this.arrived;
      if (quarters(length) > quarters(length - bytes.length)) this.news.emit('flood');
    });
    console.reader.on('end', () => this.news.emit('news'));
    console.reader.on('panic', (line) => {
      if (this.isStrict) this.panic ??= { line, at: now() };
      this.news.emit('news');
    });
  }

  /** What an earlier system has printed will match nothing. */
  forget(): void {
    this.unmatched = this.unsearched = '';
    this.arrived = new Undecoded();
    this.panic = undefined;
  }

  take(): string {
    return withoutPasswords(plain(this.untaken.take()));
  }

  async expect(
    pattern: string | RegExp,
    timeoutMs: number,
    signal?: AbortSignal,
  ): Promise<ConsoleMatch> {
    const deadline = now() + timeoutMs;
    const sought =
      typeof pattern === 'string'
        ? pattern
        : new RegExp(pattern, pattern.flags.replace(/[gy]/g, ''));
    const awaited =
      typeof pattern === 'string' ? `"${excerpt(pattern)}"` : excerpt(String(pattern));
    for (;;) {
      if (signal?.aborted) throw cancellation(awaited);
      const startedAt = performance.now();
      const match = this.search(sought);
      const restMs = REST_PER_SEARCH * (performance.now() - startedAt);
      const { console, panic } = this;
      if (match) {
        this.panic = undefined;
        this.record.noteAwaited(match);
        return { before: match.before, text: match.text, groups: match.groups };
      }
      if (console?.hasEnded)
        throw await console.closedBefore(`${awaited} arrived`, ExitStatus.bootFailed);
      const left = Math.min(deadline, (panic?.at ?? Infinity) + PANIC_TRACE_MS) - now();
      if (left > 0) {
        await Promise.all([
          this.awaitEvent('news', (end) => startTimer(left, end), signal),
          // The rest is no time limit, and so ends also while gdb holds the guest.
          this.awaitEvent('flood', (end) => setTimeout(end, restMs)),
        ]);
      } else if (panic) {
        this.panic = undefined;
        // It is told here, and so need not fail the next call too.
        this.record.noteAwaited({ before: '', text: panic.line });
        throw new Failure(
          `the system went down before ${awaited} arrived: ${quotable(panic.line)}`,
          ExitStatus.bootFailed,
        );
      } else {
        throw lateFailure(awaited, timeoutMs / 1000);
      }
    }
  }

  /** Consumes the text up to the end of the match. */
  private search(pattern: Pattern): Match | undefined {
    this.unsearched = extended(this.unsearched, this.arrived.take());
    // The last line may end inside an escape sequence.
    const cut = this.unsearched.lastIndexOf('\n') + 1;
    this.unmatched = extended(this.unmatched, plain(this.unsearched.slice(0, cut)));
    this.unsearched = this.unsearched.slice(cut);
    const match = findMatch(pattern, this.unmatched + plain(this.unsearched));
    if (!match) return undefined;
    this.unmatched = match.after;
    this.unsearched = '';
    return match;
  }

  /** Resolves at the event, at the signal, or when the timer is due. */
  private awaitEvent(
    name: string,
    setTimer: (end: () => void) => NodeJS.Timeout,
    signal?: AbortSignal,
  ): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.news.off(name, end);
        signal?.removeEventListener('abort', end);
        resolve();
      };
      const timer = setTimer(end);
      this.news.on(name, end);
      signal?.addEventListener('abort', end);
    });
  }
}
