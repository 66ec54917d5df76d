// What is kept of the boot, or of one step, for the report.
import { TapReader } from './tap.ts';

/** CI servers refuse large reports. --log has the rest. */
const KEPT_BYTES = 256 << 10;

/** The end of a stream. */
export class Tail {
  private bytes = '';
  private length = 0;

  add(bytes: string): void {
    this.length += bytes.length;
    this.bytes += bytes;
    if (this.bytes.length > 2 * KEPT_BYTES) this.bytes = this.bytes.slice(-KEPT_BYTES);
  }

  read(): string {
    const cut = this.length - KEPT_BYTES;
    return (cut > 0 ? `[${cut} bytes left out]\n` : '') + this.bytes.slice(-KEPT_BYTES);
  }
}

export class CaseRecord {
  readonly output = new Tail();
  /** What else the console carried meanwhile. */
  readonly console = new Tail();
  readonly tap = new TapReader();
  /** Set if it failed. */
  error?: unknown;
  private readonly startedAt = Date.now();
  private endedAt?: number;

  /** Without `isKept`, as when nobody wants a report, output costs nothing. */
  constructor(private readonly isKept: boolean) {}

  get hasEnded(): boolean {
    return this.endedAt !== undefined;
  }

  get seconds(): number {
    return ((this.endedAt ?? Date.now()) - this.startedAt) / 1000;
  }

  add(bytes: string): void {
    if (!this.isKept) return;
    this.output.add(bytes);
    this.tap.add(bytes);
  }

  end(error?: unknown): void {
    if (!this.hasEnded) [this.endedAt, this.error] = [Date.now(), error];
  }
}
