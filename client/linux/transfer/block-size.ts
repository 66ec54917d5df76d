// How much of a file travels at a time. We know neither the line's speed nor what it loses.

/** Long enough to hide the board's work between blocks, and short enough to lose. */
const BLOCK_MS = 3000;
/** Encoded, this fits the buffer of a Linux terminal. */
const FIRST_BYTES = 3000;
const FEWEST_BYTES = 48;

export class BlockSize {
  bytes = FIRST_BYTES;
  /** Not known at first, so that of a slow line. */
  private bytesPerMs = 0.5;
  private growth = 8;

  private readonly blockMs: number;

  /** The board is silent while a block goes to it, which must not look like a hang. */
  constructor(
    private readonly mostBytes: number,
    silenceSeconds: number = Infinity,
  ) {
    this.blockMs = Math.min(BLOCK_MS, (silenceSeconds * 1000) / 3);
    this.resize(this.bytes);
  }

  get expectedMs(): number {
    return this.bytes / this.bytesPerMs;
  }

  noteSuccess(milliseconds: number): void {
    this.bytesPerMs = this.bytes / Math.max(1, milliseconds);
    // On a slow link the round trip is all that a block takes, and a smaller one gains nothing.
    const fitting = Math.max(this.bytesPerMs * this.blockMs, FIRST_BYTES);
    this.resize(Math.min(this.bytes * this.growth, fitting));
  }

  noteDamage(): void {
    this.growth = 1.25;
    this.resize(this.bytes / 2);
  }

  private resize(bytes: number): void {
    this.bytes = Math.max(FEWEST_BYTES, Math.min(Math.floor(bytes), this.mostBytes));
  }
}
