// --log: a copy of the console's output.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { causeOf, Failure } from '../../text/failure.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';

export class LogFile {
  /** `write` does not throw it, since the console's stream would take it for its own fault. */
  failure?: Failure;
  private readonly descriptor: number;
  private isMidLine = false;

  constructor(
    scope: Scope,
    private readonly path: string,
    private readonly hasTimestamps: boolean,
  ) {
    try {
      this.descriptor = openSync(path, 'w');
    } catch (error) {
      throw usageError(`--log: cannot write ${path}: ${causeOf(error)}`);
    }
    scope.defer(() => closeSync(this.descriptor));
  }

  write(bytes: string): void {
    if (bytes === '' || this.failure) return;
    try {
      writeFileSync(this.descriptor, this.hasTimestamps ? this.stamped(bytes) : bytes, 'latin1');
    } catch (error) {
      this.failure = new Failure(`--log: cannot write ${this.path}: ${causeOf(error)}`);
    }
  }

  /** A line gets the time at which its first byte came. */
  private stamped(bytes: string): string {
    const stamp = `[${new Date().toISOString()}] `;
    const text = (this.isMidLine ? '' : stamp) + bytes.replace(/\n(?!$)/g, `\n${stamp}`);
    this.isMidLine = !bytes.endsWith('\n');
    return text;
  }
}
