// A run that boots: it takes a Board, and does with it what the options ask for.
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { Board } from '../board/board.ts';
import { type BootJob, rebuild } from '../board/job.ts';
import { afterFailure, withRetries } from '../board/retry.ts';
import { type OpenSource, prepareSource } from '../board/source.ts';
import { ExitStatus, statusOf, usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { holdRequest } from '../options/requests/hold.ts';
import { networkRequest } from '../options/requests/network.ts';
import { stepsOf } from '../options/requests/system.ts';
import { interact } from './interact.ts';
import type { Report } from './report.ts';
import { takeSteps } from './steps.ts';
import { QueueKeys } from './terminal.ts';

/** Stays on the console. At the user's wish it builds and boots again, and a failed build costs no turn. */
async function useConsole(board: Board): Promise<void> {
  const { scope, job } = board;
  let files: Scope | undefined;
  while (await interact(board)) {
    const next = scope.child();
    try {
      if (job.settings.scripts.length === 0) throw usageError('no script was named');
      const build = await rebuild(next, job);
      await files?.close();
      files = next;
      await board.boot(build);
    } catch (error) {
      if (!(error instanceof Failure) || !board.connection?.watch || files === next) throw error;
      scope.io.say(`not booting again: ${error.message}`);
      await next.close();
    }
  }
  await board.system.checkHealth();
}

async function useSystem(board: Board, report: Report): Promise<void> {
  const { settings, goals } = board.job;
  if (goals.usesSystem)
    await phase('system', () => takeSteps(board, stepsOf(settings), report.journal));
  else await phase('console', () => useConsole(board));
  board.system.watch.stop();
  board.job.timings?.begin(undefined);
}

/** Resolves to the exit status. */
async function useBoard(board: Board, report: Report, queueKeys: QueueKeys): Promise<number> {
  const { settings, goals } = board.job;
  if (settings.options.repeat) {
    const { repeatBoots } = await import('./repeat.ts');
    await repeatBoots(board, Number(settings.options.repeat), report, () =>
      board.boot().then(() => useSystem(board, report)),
    );
    return 0;
  }
  await board.boot();
  queueKeys.withdraw();
  if (!board.connection?.console) {
    if (!networkRequest(settings) || !goals.interacts) return 0;
    board.scope.io.say('serving until you press Ctrl-C');
    return new Promise(() => setInterval(() => {}, 2 ** 30));
  }
  await useSystem(board, report);
  const hold = holdRequest(settings);
  if (!hold) return 0;
  const { connection, console, watch } = board.system;
  const { keepBoard } = await import('../hold/keep.ts');
  return keepBoard(console, connection.target, hold, watch.identity.system);
}

/** Gives the board back. A failure's own line comes after ours, since scripts read the last. */
async function endTurn(board: Board, status: number, error?: unknown): Promise<void> {
  const { scope, server } = board;
  const id = server?.turnId();
  // No console explains a wrong option or a Ctrl-C. In a hold, the run that fails names the turn.
  const isWorthNaming = error !== undefined && status !== ExitStatus.usage && !scope.signal.aborted;
  await board.close(error, status);
  if (server && id !== undefined && isWorthNaming)
    scope.io.say(`this was turn ${id}; for its console: ssh ${server.board.name} log --turn=${id}`);
}

/** One attempt. Resolves to the exit status. */
export async function bootOnce(
  scope: Scope,
  job: BootJob,
  openSource: OpenSource,
  report: Report,
  queueKeys: QueueKeys,
): Promise<number> {
  const board = new Board(scope.child(), job, openSource);
  board.onConsole = (console) => report.begin(console);
  try {
    const status = await useBoard(board, report, queueKeys);
    await endTurn(board, status);
    return status;
  } catch (error) {
    const { seenFailure } = board;
    await endTurn(board, statusOf(error), error);
    throw afterFailure(error, seenFailure, job.goals.retries);
  }
}

export async function boot(scope: Scope, given: BootJob, report: Report): Promise<number> {
  const queueKeys = new QueueKeys(scope, given.goals);
  const { job, openSource } = await prepareSource(scope, given, queueKeys);
  return withRetries(scope, job.goals.retries, (isRetry) => {
    if (isRetry) report.begin();
    return bootOnce(scope, job, openSource, report, queueKeys);
  });
}
