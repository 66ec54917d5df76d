// Unpacks a user's file within limits, since a few bytes of one can stand for any amount.
import { closeSync, ftruncateSync, openSync, statSync, writeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { describeExit, exitOf } from '../../../process/exit.ts';
import { spawn } from '../../../process/spawn.ts';
import { toolEnvironment } from '../../../process/tool.ts';
import { excerpt } from '../../../text/printable.ts';
import { collectText, meaningfulLines } from '../../runtime/collect-text.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { requireTool } from '../../runtime/tools.ts';

const ZEROS = Buffer.alloc(1 << 16);

export interface Unpacking {
  /** Starts the message of a failure. */
  readonly problem: string;
  readonly input: string;
  readonly output: string;
  /** Says what is wrong with an output that has grown to this size, and to this much besides zeros. */
  readonly objection: (size: number, dataBytes: number) => string | undefined;
}

/** The most that a packed file may hold. Real systems shrink to a tenth at best. */
export function allowanceOf(path: string): number {
  return Math.max(100 * statSync(path).size, 256 << 20);
}

/** Runs `TOOL -dc`. Stretches of zeros become holes, and take no room. */
export async function unpack(scope: Scope, tool: string, order: Unpacking): Promise<void> {
  const { problem, objection } = order;
  const program = requireTool(tool);
  const input = openSync(order.input, 'r');
  const output = openSync(order.output, 'w');
  const child = spawn(program, ['-dc'], {
    stdio: [input, 'pipe', 'pipe'],
    env: toolEnvironment({ XZ_DEFAULTS: '--memlimit-decompress=512MiB' }),
    signal: scope.signal,
  });
  const exited = exitOf(child, 'close');
  exited.catch(() => {});
  const errors = collectText(child.stderr as Readable);
  try {
    let size = 0;
    let dataBytes = 0;
    for await (const chunk of child.stdout as AsyncIterable<Buffer>) {
      if (!chunk.equals(ZEROS.subarray(0, chunk.length))) {
        for (let done = 0; done < chunk.length;) {
          done += writeSync(output, chunk, done, chunk.length - done, size + done);
        }
        dataBytes += chunk.length;
      }
      size += chunk.length;
      const reason = objection(size, dataBytes);
      if (reason) throw usageError(`${problem}: ${reason}`);
    }
    ftruncateSync(output, size);
    const exit = await exited;
    if (exit.status === 0) return;
    const cause = meaningfulLines(errors())[0] ?? `${tool} ${describeExit(exit)}`;
    throw usageError(`${problem}: ${excerpt(cause.trim(), 300)}`);
  } finally {
    child.kill();
    closeSync(input);
    closeSync(output);
  }
}
