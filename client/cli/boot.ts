// A run that boots: it takes a Board, and does with it what the options ask for.
import { setTimeout as sleep } from 'node:timers/promises';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { Board } from '../board/board.ts';
import type { BootJob } from '../board/job.ts';
import { type OpenSource, prepareSource } from '../board/source.ts';
import { isLabFault } from '../ground/exit-status.ts';
import type { Scope } from '../ground/scope.ts';
import { holdRequest } from '../options/requests/lab.ts';
import { networkRequest } from '../options/requests/network.ts';
import { stepsOf } from '../options/requests/system.ts';
import { interact } from './interact.ts';
import type { Report } from './report.ts';
import { takeSteps } from './steps.ts';
import { QueueKeys } from './terminal.ts';

const LONGEST_PAUSE_SECONDS = 30;

/** A lab fault after a failure, which another attempt would erase. */
class FinalFault extends Failure {}

/** Resolves to the exit status. */
async function useBoard(board: Board, report: Report, queueKeys: QueueKeys): Promise<number> {
  const { settings, goals } = board.job;
  await board.boot();
  queueKeys.withdraw();
  if (!board.connection?.console) {
    if (!networkRequest(settings) || !goals.interacts) return 0;
    board.scope.io.say('serving until you press Ctrl-C');
    return new Promise(() => setInterval(() => {}, 2 ** 30));
  }
  const { connection, console, watch } = board.booted();
  if (goals.usesSystem)
    await phase('system', () => takeSteps(board, stepsOf(settings), report.journal));
  else await phase('console', () => interact(board).then(() => board.checkHealth()));
  watch.stop();
  const hold = holdRequest(settings);
  const { target } = connection;
  if (!hold || !target.server) return 0;
  return (await import('../hold/keep.ts')).keepBoard(
    console,
    target,
    target.server,
    hold,
    watch.identity.system,
  );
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
    return await useBoard(board, report, queueKeys);
  } catch (error) {
    const { seenFailure } = board;
    await board.close(error);
    if (!isLabFault(error) || !seenFailure || job.goals.retries === 0) throw error;
    throw new FinalFault(
      `${error.message}; not trying again after "${excerpt(seenFailure)}"`,
      error.status,
    );
  } finally {
    await board.close();
  }
}

/** --retry makes another attempt after a lab fault, and never after a verdict. */
export async function boot(scope: Scope, given: BootJob, report: Report): Promise<number> {
  const queueKeys = new QueueKeys(scope, given.goals);
  const { job, openSource } = await prepareSource(scope, given, queueKeys);
  const { retries } = job.goals;
  for (let done = 0; ; done++) {
    try {
      return await bootOnce(scope, job, openSource, report, queueKeys);
    } catch (error) {
      if (error instanceof FinalFault) throw error;
      if (done === retries || !isLabFault(error) || scope.signal.aborted) throw error;
      // A server that restarts needs some time, and a glitch next to none.
      const seconds = Math.min(2 ** done, LONGEST_PAUSE_SECONDS);
      scope.io.say(`${error.message}; trying again in ${seconds} s (${done + 1} of ${retries})`);
      await sleep(seconds * 1000, undefined, { signal: scope.signal });
      report.begin();
    }
  }
}
