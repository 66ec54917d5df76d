// A run that boots: it takes a Board, and does with it what the options ask for.
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { Board } from '../board/board.ts';
import { awaitedText } from '../task/goals.ts';
import { type Task, rebuild } from '../task/task.ts';
import { withRetries } from '../board/retry.ts';
import { prepareSource, type Queueing } from '../task/source.ts';
import { nameOf } from '../options/requests/system.ts';
import { ExitStatus, usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { CommandExit, type Verdict } from '../verdict/verdict.ts';
import { interact } from './interact.ts';
import type { Report } from './report.ts';
import { takeSteps } from './steps.ts';
import { QueueKeys } from './terminal.ts';

/** Each of these must be met by evidence, or the run fails. */
function askForAll({ record, goals, requests }: Task): void {
  record.ask('boot', 'its boot was over');
  if (goals.awaitsText) record.ask('text', `${awaitedText(goals)} arrived`);
  if (goals.watchesForFailure) record.ask('watch', 'the time of --exiton-timeout was up');
  for (const [index, step] of requests.steps.entries())
    record.ask(index, `the end of "${excerpt(nameOf(step))}"`);
  if (goals.usesSystem) record.ask('health', "the kernel's log was read");
  if (goals.isHeld) record.ask('hold', 'the end of the command of --hold');
  record.begin('boot');
}

/** Stays on the console. At the user's wish it builds and boots again, and a failed build costs no turn. */
async function useConsole(board: Board): Promise<boolean> {
  const { scope, task } = board;
  let files: Scope | undefined;
  while (await interact(board)) {
    const next = scope.child();
    try {
      if (task.requests.scripts.length === 0) throw usageError('no script was named');
      const build = await rebuild(next, task);
      await files?.close();
      files = next;
      // The user has seen how the last build did, and has moved on.
      board.connection?.endWatch();
      task.record.endStretch();
      askForAll(task);
      await board.boot(build);
    } catch (error) {
      if (!(error instanceof Failure) || !board.connection?.watch || files === next) throw error;
      scope.io.say(`not booting again: ${error.message}`);
      await next.close();
    }
  }
  task.record.meet('boot');
  return true;
}

async function useBoard(board: Board, queueing: Queueing): Promise<void> {
  const { requests, goals, record, timings } = board.task;
  askForAll(board.task);
  await board.boot();
  queueing.withdraw();
  if (!board.connection?.console) {
    record.meet('boot');
    if (!requests.network || !goals.interacts) return;
    board.scope.io.say('serving until you press Ctrl-C');
    return board.connection?.serveForEver();
  }
  const isDone = goals.usesSystem
    ? await phase('system', () => takeSteps(board, requests.steps))
    : await phase('console', () => useConsole(board));
  timings?.begin(undefined);
  const { hold } = requests;
  if (hold && isDone && (await board.isPassing()))
    await (await import('./hold.ts')).holdBoard(board, hold);
}

/** Gives the board back. A failure's own line comes after ours, since scripts read the last. */
async function endTurn(board: Board, verdict: Verdict): Promise<void> {
  const { scope, server } = board;
  const { cause, status } = verdict;
  const id = server?.turnId();
  // No console explains a wrong option or a Ctrl-C. In a hold, the run that fails names the turn.
  const isOurs = cause !== undefined && !(cause.error instanceof CommandExit);
  const isWorthNaming = isOurs && status !== ExitStatus.usage && !scope.signal.aborted;
  await board.close(status, cause?.error);
  if (!server || id === undefined || !isWorthNaming) return;
  // Under the shell's `boot`, we do not know by which name the user reaches the server.
  const account = board.task.requests.lab?.ownShell ? '...' : server.board.name;
  scope.io.announce(`this was turn ${id}; for its console: ssh ${account} log --turn=${id}`);
}

/** One attempt, or with --repeat all of its boots. `review` may still use the board. */
export async function bootOnce(
  board: Board,
  report: Report,
  queueing: Queueing,
  review?: (verdict: Verdict) => Promise<Verdict>,
): Promise<Verdict> {
  const { scope, task, onConsole } = board;
  board.onConsole = (console) => {
    onConsole?.(console);
    report.outputs?.follow(console);
  };
  const bootAndJudge = (): Promise<Verdict> =>
    board.judge(() => useBoard(board, queueing), { endsBoot: true });
  const count = Number(task.requests.options.repeat ?? 0);
  const verdict = count
    ? await (await import('./repeat.ts')).repeatBoots(scope, count, report, bootAndJudge)
    : await bootAndJudge().then(review);
  await endTurn(board, verdict);
  return verdict;
}

export async function boot(scope: Scope, given: Task, report: Report): Promise<Verdict> {
  const queueKeys = new QueueKeys(scope, given.goals);
  const { task, openSource } = await prepareSource(scope, given, queueKeys);
  const verdict = await withRetries(scope, task.goals.retries, () =>
    bootOnce(new Board(scope.child(), task, openSource), report, queueKeys),
  );
  if (!task.requests.options.repeat && !scope.signal.aborted) report.add(verdict);
  return verdict;
}
