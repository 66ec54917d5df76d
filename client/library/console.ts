// What a board's console has shown, for the library's `expect` and for its errors.
import { EventEmitter, once } from 'node:events';
import { StringDecoder } from 'node:string_decoder';
import { within } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { lateFailure } from '../board/limits.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable, withoutEscapes } from '../console/escapes.ts';
import { findMatch, lastPart } from '../console/pattern.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { RunRecord } from '../verdict/record.ts';
import type { ConsoleMatch } from './api.ts';

const KEPT_CHARACTERS = 1 << 20;
const LAST_LINES = 30;
/** The rest of a panic may hold the text that is awaited. */
const PANIC_TRACE_MS = 2000;

function plain(text: string): string {
  return withoutEscapes(text).replace(/\r+\n/g, '\n');
}

function extended(text: string, more: string): string {
  return text.length > 2 * KEPT_CHARACTERS ? lastPart(text, KEPT_CHARACTERS) + more : text + more;
}

export class ConsoleText {
  private readonly news = new EventEmitter().setMaxListeners(0);
  private console?: BoardConsole;
  private unmatched = '';
  private untaken = '';
  private recent = '';
  private panic?: { readonly line: string; readonly at: number };

  /** With `isStrict`, a panic ends a wait for other text. */
  constructor(
    private readonly record: RunRecord,
    private readonly isStrict: boolean,
  ) {}

  get lastLines(): string {
    return plain(this.recent).split('\n').slice(-LAST_LINES).join('\n');
  }

  follow(console: BoardConsole): void {
    const decoder = new StringDecoder();
    this.console = console;
    console.on('shown', ({ bytes }) => {
      const text = decoder.write(Buffer.from(bytes, 'latin1'));
      [this.unmatched, this.untaken] = [
        extended(this.unmatched, text),
        extended(this.untaken, text),
      ];
      this.recent = (this.recent + text).slice(-LAST_LINES * 200);
      this.news.emit('news');
    });
    console.reader.on('end', () => this.news.emit('news'));
    console.reader.on('panic', (line) => {
      if (this.isStrict) this.panic ??= { line, at: performance.now() };
      this.news.emit('news');
    });
  }

  /** What an earlier system has printed will match nothing. */
  forget(): void {
    [this.unmatched, this.panic] = ['', undefined];
  }

  take(): string {
    const { untaken } = this;
    this.untaken = '';
    return plain(untaken);
  }

  async expect(pattern: string | RegExp, timeoutMs: number): Promise<ConsoleMatch> {
    const deadline = performance.now() + timeoutMs;
    const sought =
      typeof pattern === 'string'
        ? pattern
        : new RegExp(pattern, pattern.flags.replace(/[gy]/g, ''));
    const awaited =
      typeof pattern === 'string' ? `"${excerpt(pattern)}"` : excerpt(String(pattern));
    for (;;) {
      const match = findMatch(sought, plain(this.unmatched));
      const { console, panic } = this;
      if (match) {
        [this.unmatched, this.panic] = [match.after, undefined];
        this.record.noteAwaited(match);
        return { before: match.before, text: match.text, groups: match.groups };
      }
      if (console?.hasEnded)
        throw await console.closedBefore(`${awaited} arrived`, ExitStatus.bootFailed);
      const left = Math.min(deadline, (panic?.at ?? Infinity) + PANIC_TRACE_MS) - performance.now();
      if (left > 0) {
        await within(left, once(this.news, 'news'));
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
}
