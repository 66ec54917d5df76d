// --log: a copy of the console's output.
import { closeSync, constants, openSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { causeOf, Failure } from '../../text/failure.ts';
import { usageError } from '../runtime/exit-status.ts';
import { markAsOurs } from '../runtime/own-files.ts';
import type { Scope } from '../runtime/scope.ts';

/** The library may open one board after another with the same log, and all of it is kept. */
const begun = new Set<string>();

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
      const { O_WRONLY, O_CREAT, O_APPEND, O_TRUNC } = constants;
      const emptying = begun.has(resolve(path)) ? 0 : O_TRUNC;
      this.descriptor = openSync(path, O_WRONLY | O_CREAT | O_APPEND | emptying);
      begun.add(resolve(path));
    } catch (error) {
      throw usageError(`--log: cannot write ${path}: ${causeOf(error)}`);
    }
    scope.defer(() => closeSync(this.descriptor));
  }

  write(bytes: string): void {
    if (bytes === '' || this.failure) return;
    try {
      writeFileSync(this.descriptor, this.hasTimestamps ? this.stamped(bytes) : bytes, 'latin1');
      markAsOurs(this.path);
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
