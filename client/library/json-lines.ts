// --json-lines: the library for programs in other languages. docs/json-lines.md is the protocol.
import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { formatBytes } from '../../text/bytes.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { excerpt } from '../../text/printable.ts';
import { ExitStatus, usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { BackgroundCommand, Board, BoardOptions, RebootOptions, RunOptions } from './api.ts';
import type { BoardError } from './error.ts';
import { openBoards } from './open.ts';

/** The library checks each of these, so they are passed on as they came. */
interface Call extends Pick<RunOptions, 'timeout' | 'reject'>, RebootOptions {
  readonly id?: unknown;
  readonly method: string;
  readonly board: number;
  readonly boards: readonly BoardOptions[];
  readonly command: string;
  readonly input?: string | { readonly file: string };
  readonly inputBase64?: string;
  readonly encoding?: string;
  readonly job: number;
  /** The `id` of the call to cancel. */
  readonly request?: unknown;
  readonly local: string;
  readonly remote: string;
  readonly text: string;
  readonly regex?: string;
  readonly flags?: string;
}

type Method = (board: Board, call: Call, signal: AbortSignal) => unknown;

const LONGEST_LINE_BYTES = 64 << 20;
/** Lets the refusal of a line that we cannot read find its caller. */
const LEADING_ID = /^\s*\{\s*"id"\s*:\s*(\d+|"[\w-]*")\s*,/;
const HEAD_BYTES = 200;

function waitOptions(
  { timeout, reject, encoding = 'utf8' }: Call,
  signal: AbortSignal,
): RunOptions {
  if (!['utf8', 'base64', 'raw'].includes(encoding))
    throw usageError('"encoding" must be utf8, base64 or raw');
  return { timeout, reject, encoding: encoding === 'utf8' ? 'utf8' : 'buffer', signal };
}

/** It does not wait, since a later call would then overtake this one. */
function readInput(file: unknown): Buffer {
  if (typeof file !== 'string') throw usageError('"input" must be a string, or {"file":PATH}');
  try {
    if (statSync(file).isFile()) return readFileSync(file);
  } catch (error) {
    throw usageError(`cannot read ${file}: ${causeOf(error)}`);
  }
  throw usageError(`cannot read ${file}: it is not a regular file`);
}

function inputOf({ input, inputBase64 }: Call): RunOptions['input'] {
  if (inputBase64 === undefined) return typeof input === 'object' ? readInput(input?.file) : input;
  // Buffer.from would skip what is no base64, and the command would get other bytes.
  if (typeof inputBase64 !== 'string' || /[^\w\s+/=-]|=\s*[^\s=]/.test(inputBase64))
    throw usageError('"inputBase64" must be a string in base64');
  return Buffer.from(inputBase64, 'base64');
}

/** A result or an error as JSON can hold it, and the bytes that follow its line. */
function withoutBytes(fields: unknown, encoding?: string): [fields: unknown, ...raw: Buffer[]] {
  if (typeof fields !== 'object') return [fields ?? null];
  const { stdout, stderr, ...rest } = { ...fields } as Record<string, unknown>;
  if (!Buffer.isBuffer(stdout) || !Buffer.isBuffer(stderr)) return [fields];
  if (encoding === 'raw')
    return [{ ...rest, stdoutBytes: stdout.length, stderrBytes: stderr.length }, stdout, stderr];
  const stdoutBase64 = stdout.toString('base64');
  return [{ ...rest, stdoutBase64, stderrBase64: stderr.toString('base64') }];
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
  /** The calls that have no answer yet. */
  private readonly pending = new Map<AbortController, unknown>();

  private readonly methods: Record<string, Method> = {
    boot: (board, { shell }) => board.boot({ shell }),
    reboot: (board, { shell, command, installed }) => board.reboot({ shell, command, installed }),
    reset: (board) => board.reset(),
    powerOn: (board) => board.powerOn(),
    powerOff: (board) => board.powerOff(),
    run: (board, call, signal) =>
      board.run(call.command, { ...waitOptions(call, signal), input: inputOf(call) }),
    spawn: async (board, { command }) => this.jobs.push(await board.spawn(command)) - 1,
    wait: (_, call, signal) => this.jobOf(call).wait(waitOptions(call, signal)),
    kill: (_, call) => this.jobOf(call).kill(),
    put: (board, { local, remote }) => board.put(local, remote),
    get: (board, { local, remote }) => board.get(remote, local),
    checkKernel: (board) => board.checkKernel(),
    expect: (board, call, signal) =>
      board.console.expect(patternOf(call), { timeout: call.timeout, signal }),
    send: (board, { text }) => board.console.send(text),
    take: (board) => board.console.take(),
    uboot: (board, { command, timeout }, signal) => board.uboot.run(command, { timeout, signal }),
    ubootExec: (board, call, signal) => board.uboot.exec(call.command, waitOptions(call, signal)),
    status: ({ name, state }) => ({ name, state }),
    close: (board) => board.close(),
  };

  constructor(private readonly scope: Scope) {}

  async answer(line: Buffer): Promise<void> {
    const leadingId = LEADING_ID.exec(line.toString('latin1', 0, HEAD_BYTES))?.[1];
    let id: unknown = leadingId?.startsWith('"') ? leadingId.slice(1, -1) : leadingId && +leadingId;
    const cancelling = new AbortController();
    let call: Call | undefined;
    const write = (outcome: 'result' | 'error', whole: unknown): void => {
      const { stdout } = this.scope.io;
      const [fields, ...raw] = withoutBytes(whole, call?.encoding);
      stdout.write(formatJson({ id: id ?? null, [outcome]: fields }));
      for (const bytes of raw) stdout.write(bytes);
    };
    try {
      call = parseCall(line);
      if (!call) return;
      id = call.id;
      this.pending.set(cancelling, id);
      write('result', await this.carryOut(call, cancelling.signal));
    } catch (error) {
      const fields = {
        status: ExitStatus.localFault,
        console: '',
        ...(error as BoardError | object),
      };
      write('error', { ...fields, message: causeOf(error) });
    }
    this.pending.delete(cancelling);
  }

  private async carryOut(call: Call, signal: AbortSignal): Promise<unknown> {
    const { method } = call;
    if (method === 'open') return this.open(call.boards, signal);
    if (method === 'cancel') return this.cancel(call.request);
    if (!Object.hasOwn(this.methods, method)) throw usageError(`unknown method ${excerpt(method)}`);
    const board = typeof call.board === 'number' && this.boards[call.board];
    if (!board) throw usageError(`${method} needs "board", a number that open has given`);
    return await this.methods[method]?.(board, call, signal);
  }

  /** Fails if a board has a fault that no answer has told. */
  async closeBoards(): Promise<void> {
    const closings = await Promise.allSettled(this.boards.map((board) => board.close()));
    const error = closings.find((closing) => closing.status === 'rejected')?.reason as
      BoardError | undefined;
    if (error) throw new Failure(error.message, error.status);
  }

  private cancel(request: unknown): void {
    if (request === undefined) throw usageError('cancel needs "request", the id of a request');
    for (const [cancelling, id] of this.pending) if (id === request) cancelling.abort();
  }

  private async open(all: Call['boards'], cancelled: AbortSignal): Promise<number[]> {
    const { io } = this.scope;
    const signal = AbortSignal.any([this.scope.signal, cancelled]);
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
    const found = typeof job === 'number' && this.jobs[job];
    if (!found) throw usageError('"job" must be a number that spawn has given');
    return found;
  }
}

/** Undefined for an empty line. */
function parseCall(line: Buffer): Call | undefined {
  if (line.length > LONGEST_LINE_BYTES)
    throw usageError(
      `a line may have ${formatBytes(LONGEST_LINE_BYTES)}; give more input as a file`,
    );
  if (!isUtf8(line)) throw usageError('a line must be in UTF-8');
  const text = line.toString().trim();
  if (text === '') return undefined;
  try {
    const call = JSON.parse(text) as Call;
    if (typeof call.method === 'string') return call;
  } catch {
    // Falls through to the one failure for all that is no request.
  }
  throw usageError(`expected a JSON object with a "method", not: ${excerpt(text)}`);
}

/** A line that is too long comes as soon as it passes the limit, and its rest is dropped. */
async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of input) {
    for (let start = 0; start < chunk.length;) {
      const newline = chunk.indexOf('\n', start);
      const end = newline < 0 ? chunk.length : newline;
      if (length <= LONGEST_LINE_BYTES) {
        parts.push(chunk.subarray(start, end));
        length += end - start;
        if (newline >= 0 || length > LONGEST_LINE_BYTES) {
          yield Buffer.concat(parts);
          parts = [];
        }
      }
      if (newline >= 0) length = 0;
      start = end + 1;
    }
  }
  yield Buffer.concat(parts);
}

/** Resolves at the end of stdin, once the boards are closed, whatever they were doing. */
export async function serveJsonLines(scope: Scope): Promise<void> {
  const server = new JsonLinesServer(scope);
  const input = scope.io.streams.stdin;
  if (!input) return;
  for await (const line of linesOf(input)) void server.answer(line);
  await server.closeBoards();
}
