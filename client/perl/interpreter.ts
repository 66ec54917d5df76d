// The one perl process of a scope, started by the first call. interpreter/main.pl is its program.
import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describeExit, type Exit, exitOf } from '../../process/exit.ts';
import { packageRoot } from '../../process/installation.ts';
import { spawn } from '../../process/spawn.ts';
import { fromBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { ExitStatus, usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { requireTool } from '../runtime/tools.ts';

type Send = (bytes: string) => void;

class Interpreter {
  private readonly child: ChildProcess;
  private readonly channel: Socket;
  private readonly lines: AsyncIterator<string, undefined>;
  private readonly exit: Promise<Exit>;

  constructor(scope: Scope) {
    this.child = spawn(requireTool('perl'), [join(packageRoot, 'dist/perl/main.pl')], {
      stdio: [...scope.io.stdio, 'pipe'],
      env: scope.env,
    });
    this.exit = exitOf(this.child).catch(() => ({ status: ExitStatus.localFault }));
    this.channel = (this.child.stdio[3] as Socket).on('error', () => {});
    this.lines = createInterface({ input: this.channel })[Symbol.asyncIterator]();
    scope.defer(() => this.child.kill());
  }

  async call(what: string, request: readonly string[], send?: Send): Promise<string[]> {
    const hex = request.map((field) => `${Buffer.from(field, 'latin1').toString('hex')} `);
    this.channel.write(`${hex.join('')}\n`);
    for (;;) {
      const [kind, ...fields] = await this.receive(what);
      if (kind === 'ok') return fields;
      if (kind === 'send') send?.(fields.join(''));
      else throw usageError(`Error in ${what}: ${tidy(fields.join(''))}`);
    }
  }

  private async receive(what: string): Promise<string[]> {
    const handles = [this.child, this.channel];
    for (const handle of handles) handle.ref();
    const line = (await this.lines.next().catch(() => undefined))?.value;
    if (line === undefined) {
      // Users' code calls `exit` to end the run with a status of its own.
      const exit = await this.exit;
      throw new Failure(`${what}: perl ${describeExit(exit)}`, exit.status);
    }
    // An idle perl must not keep us running.
    for (const handle of handles) handle.unref();
    const fields = line.split(' ').slice(0, -1);
    return fields.map((field) => Buffer.from(field, 'hex').toString('latin1'));
  }
}

/** Makes one line of Perl's error. */
function tidy(error: string): string {
  const text = excerpt(fromBytes(error).trim(), 500);
  return text.replace(/, <\$channel> \w+ \d+/g, '').replace(/\s*\n\s*/g, ' ');
}

/** Configuration, --scriptmod and --expect-raw share their variables, and so their perl. */
const interpreters = new WeakMap<Scope, Interpreter>();

/** Calls a subroutine of the program, one at a time. Fields are bytes; `what` is for errors. */
export async function callPerl(
  scope: Scope,
  what: string,
  subroutine: string,
  fields: readonly string[] = [],
  send?: Send,
): Promise<string[]> {
  const interpreter = interpreters.get(scope) ?? new Interpreter(scope);
  interpreters.set(scope, interpreter);
  return interpreter.call(what, [subroutine, ...fields], send);
}

/** Groups a flat reply into its records. */
export function triplesOf(fields: readonly string[]): [string, string, string][] {
  return fields.flatMap((first, index) =>
    index % 3 === 0 ? [[first, fields[index + 1] ?? '', fields[index + 2] ?? '']] : [],
  );
}
