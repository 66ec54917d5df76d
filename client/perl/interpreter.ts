// The one perl process of a run, started by the first call. interpreter/main.pl is its program.
import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describeExit, exitOf } from '../../process/exit.ts';
import { packageRoot } from '../../process/installation.ts';
import { causeOf } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { onCleanup } from '../cleanup.ts';
import { fromBytes } from '../console/rule.ts';
import { usageError } from '../options/usage-error.ts';
import { requireTool } from '../tools.ts';

class Interpreter {
  private readonly child: ChildProcess;
  private readonly channel: Socket;
  private readonly replies: AsyncIterator<string, undefined>;
  private readonly ending: Promise<string>;
  private callsUnderWay = 0;

  constructor() {
    this.child = spawn(requireTool('perl'), [join(packageRoot, 'dist/perl/main.pl')], {
      stdio: ['inherit', 'inherit', 'inherit', 'pipe'],
    });
    this.ending = exitOf(this.child).then(describeExit, causeOf);
    this.channel = (this.child.stdio[3] as Socket).on('error', () => {});
    this.replies = createInterface({ input: this.channel })[Symbol.asyncIterator]();
    onCleanup(() => this.child.kill());
  }

  async exchange(fields: readonly string[]): Promise<string[]> {
    this.countCalls(+1);
    const hex = fields.map((field) => `${Buffer.from(field, 'latin1').toString('hex')} `);
    this.channel.write(`${hex.join('')}\n`);
    const line = (await this.replies.next().catch(() => undefined))?.value;
    const reply = line
      ?.split(' ')
      .slice(0, -1)
      .map((field) => Buffer.from(field, 'hex').toString('latin1')) ?? [
      'died',
      `perl ${await this.ending}`,
    ];
    this.countCalls(-1);
    return reply;
  }

  /** An idle perl must not keep us running. */
  private countCalls(change: number): void {
    this.callsUnderWay += change;
    for (const handle of [this.child, this.channel]) {
      if (this.callsUnderWay > 0) handle.ref();
      else handle.unref();
    }
  }
}

let interpreter: Interpreter | undefined;

/** Calls a subroutine of the program. Fields are bytes. If it dies, the error starts with `what`. */
export async function callPerl(
  what: string,
  subroutine: string,
  fields: readonly string[] = [],
): Promise<string[]> {
  const [outcome, ...reply] = await (interpreter ??= new Interpreter()).exchange([
    subroutine,
    ...fields,
  ]);
  if (outcome === 'ok') return reply;
  const cause = fromBytes(reply.join('')).replace(/, <\$channel> \w+ \d+/g, '');
  throw usageError(`${what}: ${excerpt(cause.trim().replace(/\s*\n\s*/g, ' '), 500)}`);
}

/** Groups a flat reply into its records. */
export function triplesOf(fields: readonly string[]): [string, string, string][] {
  return fields.flatMap((first, index) =>
    index % 3 === 0 ? [[first, fields[index + 1] ?? '', fields[index + 2] ?? '']] : [],
  );
}
