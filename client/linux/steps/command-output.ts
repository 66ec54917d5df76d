// Where a command's output goes: to stdout exactly, and to the user's patterns and the report.
import type { Guard } from '../guard.ts';
import type { CaseRecord } from '../../report/case-record.ts';
import type { SystemConsole } from '../console/system-console.ts';

export class CommandOutput {
  private isMidLine = false;
  private hasEnded = false;

  constructor(
    private readonly console: SystemConsole,
    private readonly guard: Guard,
    private readonly record: CaseRecord,
  ) {}

  add(bytes: string): this {
    if (bytes === '' || this.hasEnded) return this;
    this.isMidLine = !bytes.endsWith('\n');
    process.stdout.write(bytes, 'latin1');
    this.record.add(bytes);
    this.guard.see(bytes);
    return this;
  }

  /** What comes next starts a line for the patterns, and on a terminal, but not in stdout. */
  end(): void {
    this.hasEnded = true;
    if (!this.isMidLine) return;
    this.guard.see('\n');
    if (process.stdout.isTTY && process.stderr.isTTY) this.console.print('\n');
  }
}
