// Messages for the holder while the console runs. A terminal has only one stream, so a notice
// waits for a pause or a line end, where it cannot split a prompt that a client is waiting for.
import { printable } from '../../text/printable.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';
import type { Turn } from '../queue/turn.ts';

const PAUSE_MS = 250;
const LONGEST_DELAY_MS = 2000;
const NEWLINE = 0x0a;
const BOLD = '\x1b[1m';
const NOT_BOLD = '\x1b[22m';

export class Notices {
  private pending: string[] = [];
  private pendingSince = 0;
  private isMidLine = false;
  private timer?: NodeJS.Timeout;

  constructor(private readonly turn: Turn) {
    if (process.stdout.isTTY) turn.on('notice', (text) => this.add(text));
  }

  /** Call it after the chunk was written to the caller. */
  noteOutput(chunk: Buffer): void {
    this.isMidLine = chunk.at(-1) !== NEWLINE;
    if (!this.isMidLine && this.pending.length > 0) this.print();
  }

  finish(): void {
    this.print();
    // The reason for ending a session follows, on a line of its own.
    const isReasonComing = this.turn.presence.signal.aborted && process.stdout.isTTY;
    if (isReasonComing && this.isMidLine) process.stdout.write('\r\n');
  }

  private add(text: string): void {
    if (this.pending.push(text) > 1) return;
    this.pendingSince = Date.now();
    this.printAtPause();
  }

  private printAtPause(): void {
    const isPaused = Date.now() - this.turn.lastActivity >= PAUSE_MS;
    if (isPaused || Date.now() - this.pendingSince >= LONGEST_DELAY_MS) this.print();
    else this.timer = setTimeout(() => this.printAtPause(), PAUSE_MS / 5);
  }

  private print(): void {
    clearTimeout(this.timer);
    for (const text of this.pending.splice(0)) {
      process.stdout.write(`\r\n${BOLD}${MESSAGE_PREFIX}${printable(text)}${NOT_BOLD}\r\n`);
    }
  }
}
