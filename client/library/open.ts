// openBoard and openBoards: from options to boards that are ours.
import { Writable } from 'node:stream';
import { Failure } from '../../text/failure.ts';
import { Board } from '../board/board.ts';
import { prepareTask } from '../task/task.ts';
import { prepareSource } from '../task/source.ts';
import { takeTogether } from '../board/together.ts';
import { ExitStatus, usageError } from '../runtime/exit-status.ts';
import { Io } from '../runtime/io.ts';
import { Scope } from '../runtime/scope.ts';
import { readSettings } from '../options/read-settings.ts';
import { requestsOf } from '../options/requests/all.ts';
import type * as api from './api.ts';
import { argumentsFor } from './arguments.ts';
import { LibraryBoard } from './board.ts';
import { BoardError } from './error.ts';
import { isForLibrary } from './option-types.ts';

/** Programs that we start, such as make, print to `output` only if it has a file descriptor. */
function scopeFor({ output, signal }: api.BoardOptions): Scope {
  if (output !== undefined && typeof output.write !== 'function')
    throw usageError('the option output must be a stream, such as process.stderr');
  const sink = new Writable({
    write(chunk: Buffer, _encoding, done) {
      output?.write(chunk);
      done();
    },
  });
  const screen = Object.assign(sink, { fd: (output as { fd?: number } | undefined)?.fd });
  const scope = new Scope(new Io({ stdout: screen, stderr: screen }));
  const abort = (): unknown =>
    scope.close(new Failure('the signal has ended the wait', ExitStatus.noBoard));
  if (signal?.aborted) abort();
  signal?.addEventListener('abort', abort);
  scope.defer(() => signal?.removeEventListener('abort', abort));
  return scope;
}

async function prepareBoard(scope: Scope, argv: readonly string[]): Promise<Board> {
  const settings = await readSettings(scope, argv);
  const refused = settings.given.find(({ name }) => !isForLibrary(name));
  if (refused) throw usageError(`--${refused.name} is only for the command line`);
  const how = { isAlreadyUp: settings.scripts.length === 0, isForLibrary: true };
  const { task, openSource } = await prepareSource(
    scope,
    await prepareTask(scope, requestsOf(settings), how),
  );
  return new Board(scope.child(), task, openSource);
}

/** Rejects when the scope closes, as it does on the caller's signal. */
function closingOf({ signal }: Scope): Promise<never> {
  return new Promise((_, reject) => {
    if (signal.aborted) reject(signal.reason as Error);
    signal.addEventListener('abort', () => reject(signal.reason as Error));
  });
}

async function openAll(all: readonly api.BoardOptions[], scopes: Scope[]): Promise<api.Board[]> {
  if (!Array.isArray(all) || all.length === 0)
    throw usageError('openBoards takes an array of options');
  const parts = (all as readonly api.BoardOptions[]).map((options) => {
    const argv = argumentsFor(options);
    return { argv, scope: scopes[scopes.push(scopeFor(options)) - 1] as Scope };
  });
  const take = async (): Promise<api.Board[]> => {
    const [boards, handedOut]: [Board[], LibraryBoard[]] = [[], []];
    // One at a time, since two scripts may build the same files.
    for (const { scope, argv } of parts) {
      const board = await prepareBoard(scope, argv);
      boards.push(board);
      handedOut.push(new LibraryBoard(board, () => scope.close()));
    }
    await takeTogether(boards);
    for (const board of boards) {
      const { connection } = board;
      if (!connection?.console)
        throw usageError('the options name no board; add ssh, serial or qemu');
      if (connection.usesRunningSystem) await board.boot();
    }
    return handedOut;
  };
  return Promise.race([take(), ...scopes.map(closingOf)]);
}

export const openBoards = (async (all: readonly api.BoardOptions[]) => {
  const scopes: Scope[] = [];
  try {
    return await openAll(all, scopes);
  } catch (error) {
    await Promise.all(scopes.map((scope) => scope.close()));
    throw new BoardError(error);
  }
}) as typeof api.openBoards;

export const openBoard: typeof api.openBoard = async (options) => (await openBoards([options]))[0];
