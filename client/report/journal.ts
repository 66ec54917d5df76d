// What happened on one board, kept for the report.
import type { BoardConsole, Shown } from '../console/console.ts';
import type { KernelFault } from '../console/kernel-faults.ts';
import { TapReader } from './tap.ts';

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

/** The boot, or one step. */
export class CaseRecord {
  readonly output = new Tail();
  /** What else the console carried meanwhile. */
  readonly console = new Tail();
  readonly tap = new TapReader();
  /** Set if it failed. */
  error?: unknown;
  endedAt?: number;
  private readonly startedAt = performance.now();

  get seconds(): number {
    return ((this.endedAt ?? performance.now()) - this.startedAt) / 1000;
  }

  end(error?: unknown): void {
    if (this.endedAt === undefined) [this.endedAt, this.error] = [performance.now(), error];
  }
}

export class Journal {
  readonly startedAt = new Date();
  readonly boot = new CaseRecord();
  /** The kernel's messages are a stream of their own, in which KUnit reports. */
  readonly kernelTap = new TapReader();
  /** By their place among the steps asked for. */
  readonly steps = new Map<number, CaseRecord>();
  readonly faults: KernelFault[] = [];
  hasBooted = true;
  private step?: CaseRecord;

  /** Once a shell has the console, only what it shows is kept, and so no echo of a password. */
  watch(console: BoardConsole): () => void {
    const noteFault = (fault: KernelFault): unknown => this.faults.push(fault);
    const noteShown = (shown: Shown): unknown => shown.kind !== 'raw' && this.note(shown);
    const stopListening = console.reader.listen(
      'piece',
      (piece) => console.mode !== 'sorted' && this.note(piece),
    );
    console.on('fault', noteFault).on('shown', noteShown);
    return () => {
      stopListening();
      console.off('fault', noteFault).off('shown', noteShown);
    };
  }

  async record(index: number, take: () => Promise<void>): Promise<void> {
    const record = (this.step = new CaseRecord());
    this.steps.set(index, record);
    try {
      await take();
      record.end();
    } catch (error) {
      record.end(error);
      throw error;
    }
  }

  private note({ kind, bytes }: Shown): void {
    const { boot, step } = this;
    if (kind === 'kernel') this.kernelTap.add(bytes);
    const isBooting = boot.endedAt === undefined;
    if (!isBooting && kind !== 'output') return step?.console.add(bytes);
    const record = isBooting ? boot : step;
    record?.output.add(bytes);
    if (kind !== 'kernel') record?.tap.add(bytes);
  }
}
