// What the boot and each step have printed, for the report.
import type { BoardConsole, Shown } from '../console/console.ts';
import type { Goal, RunRecord } from '../verdict/record.ts';

/** CI servers refuse large reports. --log has the rest. */
const KEPT_BYTES = 256 << 10;

/** The end of a stream. */
class Tail {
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

export interface Output {
  readonly own: Tail;
  /** What else the console carried meanwhile. */
  readonly console: Tail;
}

export class Outputs {
  private all = new Map<Goal, Output>();
  private current?: Output;
  private isBooting = false;

  constructor(record: RunRecord) {
    record.onProgress = ({ kind, goal }) => {
      if (goal === 'boot') this.isBooting = kind === 'begun';
      if (kind !== 'begun') return;
      if (goal === 'boot') this.all = new Map();
      this.current = { own: new Tail(), console: new Tail() };
      this.all.set(goal, this.current);
    };
  }

  /** Once a shell has the console, only what it shows is kept, and so no echo of a password. */
  follow(console: BoardConsole): void {
    console.on('shown', (shown) => shown.kind !== 'raw' && this.note(shown));
    console.reader.on('piece', (piece) => console.mode === 'raw' && this.note(piece));
  }

  take(): ReadonlyMap<Goal, Output> {
    const { all } = this;
    this.all = new Map();
    return all;
  }

  private note({ kind, bytes }: Shown): void {
    (this.isBooting || kind === 'output' ? this.current?.own : this.current?.console)?.add(bytes);
  }
}
