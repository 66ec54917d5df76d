// Shows how a transfer is going: in place on a terminal, and as a line now and then in a CI log.
import { printable } from '../../../text/printable.ts';
import type { Io } from '../../runtime/io.ts';

const LOG_LINE_MS = 5000;
const ERASE_LINE = '\r\x1b[K';

function size(bytes: number): string {
  if (bytes < 1000) return `${Math.round(bytes)} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export class TransferProgress {
  private readonly startedAt = performance.now();
  private loggedAt = this.startedAt;
  private done = 0;

  /** `total` is 0 where it is not known, as in /proc or for a folder. */
  constructor(
    private readonly io: Io,
    private readonly title: string,
    private readonly total: number,
  ) {}

  add(bytes: number): void {
    const done = (this.done += bytes);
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

  leaveOut(path: string): void {
    this.io.warn(`${this.title}: left out ${path}, which is no file, folder or link to a file`);
  }

  finish(): void {
    const { done } = this;
    const seconds = Math.max(1, performance.now() - this.startedAt) / 1000;
    if (this.io.stderr.isTTY) this.io.stderr.write(ERASE_LINE);
    this.io.say(
      `${this.title}: ${size(done)} in ${seconds.toFixed(1)} s (${size(done / seconds)}/s)`,
    );
  }
}
