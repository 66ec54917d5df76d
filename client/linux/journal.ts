// What happened on the board, for the report.
import type { Dialogue } from '../console/dialogue.ts';
import { KernelSieve, type Piece } from './console/kernel-messages.ts';
import { Attempt } from '../report/attempt.ts';
import { CaseRecord } from '../report/case-record.ts';

export class Journal {
  attempt: Attempt;
  /** After this, console text comes only through `note`, and so without the echo of a password. */
  stopWatching = (): void => {};

  constructor(private readonly isKept: boolean = false) {
    this.attempt = new Attempt(isKept);
  }

  /** Drops what an earlier attempt recorded. */
  beginAttempt(): void {
    this.stopWatching();
    this.attempt = new Attempt(this.isKept);
  }

  /** Records the console as the boot's output. A new console is a new attempt. */
  watch(dialogue: Dialogue): void {
    this.beginAttempt();
    if (!this.isKept) return;
    const sieve = new KernelSieve();
    this.stopWatching = dialogue.onOutput((chunk) => {
      for (const piece of sieve.push(chunk)) this.note(piece);
    });
  }

  /** Console text other than a command's output. */
  note({ kind, bytes }: Piece): void {
    if (!this.isKept) return;
    const { boot, kernelTap, steps } = this.attempt;
    if (kind === 'kernel') kernelTap.add(bytes);
    if (boot.hasEnded) [...steps.values()].at(-1)?.console.add(bytes);
    else if (kind === 'kernel') boot.output.add(bytes);
    else boot.add(bytes);
  }

  /** The boot is over: the system has given us a shell. */
  noteShell(): void {
    this.attempt.boot.end();
  }

  async record(index: number, take: (record: CaseRecord) => Promise<void>): Promise<void> {
    const record = new CaseRecord(this.isKept);
    this.attempt.steps.set(index, record);
    try {
      await take(record);
      record.end();
    } catch (error) {
      record.end(error);
      throw error;
    }
  }
}
