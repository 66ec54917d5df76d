// --json-lines: the library for programs in other languages. docs/json-lines.md is the protocol.
import { createInterface } from 'node:readline';
import { causeOf } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { excerpt } from '../../text/printable.ts';
import { ExitStatus, usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { BackgroundCommand, Board, BoardOptions, RebootOptions, RunOptions } from './api.ts';
import type { BoardError } from './error.ts';
import { openBoards } from './open.ts';

/** The library checks each of these, so they are passed on as they came. */
interface Call extends Omit<RunOptions, 'input'>, RebootOptions {
  readonly id?: unknown;
  readonly method: string;
  readonly board: number;
  readonly boards: readonly BoardOptions[];
  readonly command: string;
  readonly input?: string;
  readonly inputBase64?: string;
  readonly job: number;
  readonly local: string;
  readonly remote: string;
  readonly text: string;
  readonly regex?: string;
  readonly flags?: string;
}

function runOptions({ input, inputBase64, timeout, reject }: Call): RunOptions {
  return { timeout, reject, input: inputBase64 ? Buffer.from(inputBase64, 'base64') : input };
}

function patternOf({ text, regex, flags }: Call): string | RegExp {
  try {
    return regex === undefined ? text : new RegExp(regex, flags);
  } catch (error) {
    throw usageError(causeOf(error));
  }
}

class JsonLinesServer {
  private readonly boards: Board[] = [];
  private readonly jobs: BackgroundCommand[] = [];

  private readonly methods: Record<string, (board: Board, call: Call) => unknown> = {
    boot: (board, { shell }) => board.boot({ shell }),
    reboot: (board, { shell, command, installed }) => board.reboot({ shell, command, installed }),
    reset: (board) => board.reset(),
    powerOn: (board) => board.powerOn(),
    powerOff: (board) => board.powerOff(),
    run: (board, call) => board.run(call.command, runOptions(call)),
    spawn: async (board, { command }) => this.jobs.push(await board.spawn(command)) - 1,
    wait: (_, call) => this.jobOf(call).wait(runOptions(call)),
    kill: (_, call) => this.jobOf(call).kill(),
    put: (board, { local, remote }) => board.put(local, remote),
    get: (board, { local, remote }) => board.get(remote, local),
    checkKernel: (board) => board.checkKernel(),
    expect: (board, call) => board.console.expect(patternOf(call), { timeout: call.timeout }),
    send: (board, { text }) => board.console.send(text),
    take: (board) => board.console.take(),
    uboot: (board, { command }) => board.uboot.run(command),
    status: ({ name, state }) => ({ name, state }),
    close: (board) => board.close(),
  };

  constructor(private readonly scope: Scope) {}

  async answer(line: string): Promise<void> {
    let id: unknown = null;
    const outcome = await Promise.resolve()
      .then(() => {
        const call = parseCall(line);
        id = call.id ?? null;
        return this.carryOut(call);
      })
      .then(
        (result = null) => ({ result }),
        (error: Partial<BoardError>) => ({
          error: { status: ExitStatus.localFault, console: '', ...error, message: causeOf(error) },
        }),
      );
    this.scope.io.stdout.write(formatJson({ id, ...outcome }));
  }

  private async carryOut(call: Call): Promise<unknown> {
    const { method } = call;
    if (method === 'open') return this.open(call.boards);
    if (!Object.hasOwn(this.methods, method)) throw usageError(`unknown method ${excerpt(method)}`);
    const board = this.boards[call.board];
    if (!board) throw usageError(`${method} needs "board", a number that open has given`);
    return await this.methods[method]?.(board, call);
  }

  private async open(all: Call['boards']): Promise<number[]> {
    const { signal, io } = this.scope;
    if (!Array.isArray(all)) throw usageError('open needs "boards", an array of options');
    const opening = openBoards(
      (all as Call['boards']).map((options) => ({
        ...options,
        signal,
        output: options?.output ? io.stderr : undefined,
      })),
    );
    this.scope.defer(async () =>
      Promise.allSettled((await opening.catch(() => [])).map((board) => board.close())),
    );
    return (await opening).map((board) => this.boards.push(board) - 1);
  }

  private jobOf({ job }: Call): BackgroundCommand {
    const found = this.jobs[job];
    if (!found) throw usageError('"job" must be a number that spawn has given');
    return found;
  }
}

function parseCall(line: string): Call {
  try {
    const call = JSON.parse(line) as Call;
    if (typeof call.method === 'string') return call;
  } catch {
    // Falls through to the one failure for all that is no request.
  }
  throw usageError(`expected a JSON object with a "method", not: ${excerpt(line)}`);
}

/** Resolves at the end of stdin. The boards are closed with the scope, whatever they are doing. */
export async function serveJsonLines(scope: Scope): Promise<void> {
  const server = new JsonLinesServer(scope);
  const input = scope.io.streams.stdin;
  if (!input) return;
  for await (const line of createInterface({ input }))
    if (line.trim() !== '') void server.answer(line);
}
