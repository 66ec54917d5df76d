const WATCH_BACKLOG_BYTES = 16 << 10;

/** The last bytes of the console, for the log and for a spectator who has just come. */
export class RecentOutput {
  private readonly ring: Buffer;
  private total = 0;

  constructor(logBytes: number) {
    // The system backs these pages only once they are written.
    this.ring = Buffer.allocUnsafeSlow(Math.max(logBytes, WATCH_BACKLOG_BYTES));
  }

  append(chunk: Buffer): void {
    for (let done = 0; done < chunk.length;) {
      const copied = chunk.copy(this.ring, this.total % this.ring.length, done);
      done += copied;
      this.total += copied;
    }
  }

  /** A copy of at most this many bytes. */
  last(bytes: number = WATCH_BACKLOG_BYTES): Buffer {
    const length = Math.min(bytes, this.total, this.ring.length);
    const start = (this.total - length) % this.ring.length;
    return Buffer.concat([this.ring.subarray(start), this.ring.subarray(0, start)], length);
  }
}
