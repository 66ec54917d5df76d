// Shows how a transfer is going: in place on a terminal, and as a line now and then in a CI log.
import { printable } from '../../../text/printable.ts';
import type { Io } from '../../ground/io.ts';

const LOG_LINE_MS = 5000;
const ERASE_LINE = '\r\x1b[K';

function size(bytes: number): string {
  if (bytes < 1000) return `${Math.round(bytes)} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export class Progress {
  private readonly startedAt = performance.now();
  private loggedAt = this.startedAt;

  /** `total` is 0 where it is not known, as in /proc. */
  constructor(
    private readonly io: Io,
    private readonly title: string,
    private readonly total: number,
  ) {}

  update(done: number): void {
    const share = `${Math.floor((100 * done) / this.total)}% of ${size(this.total)}`;
    const line = `${this.title}: ${done <= this.total ? share : size(done)}`;
    if (this.io.stderr.isTTY) {
      const fitting = printable(`novaboot: ${line}`).slice(1 - (this.io.stderr.columns || 80));
      // With the cursor back at the start, whatever is printed next takes the line.
      this.io.stderr.write(`${ERASE_LINE}${fitting}\r`);
    } else if (performance.now() - this.loggedAt >= LOG_LINE_MS) {
      this.loggedAt = performance.now();
      this.io.say(line);
    }
  }

  finish(done: number): void {
    const seconds = Math.max(1, performance.now() - this.startedAt) / 1000;
    if (this.io.stderr.isTTY) this.io.stderr.write(ERASE_LINE);
    this.io.say(
      `${this.title}: ${size(done)} in ${seconds.toFixed(1)} s (${size(done / seconds)}/s)`,
    );
  }
}
