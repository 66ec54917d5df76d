// --run, --put, --get, --reboot and --exec, one after another.
import type { Board } from '../board/board.ts';
import { commandFailure } from '../board/system.ts';
import { nameOf, type Step } from '../options/requests/system.ts';
import { ExitStatus, isLabFault, statusOf } from '../runtime/exit-status.ts';
import type { Io } from '../runtime/io.ts';
import { CommandExit } from '../verdict/verdict.ts';

const TAIL_BYTES = 4096;
/** For all the --gets that are left after a time-out. */
const GRACE_SECONDS = 30;

/** Prints a command's output, and keeps the end of it. */
class Printer {
  tail = '';

  constructor(private readonly io: Io) {}

  to(name: 'stdout' | 'stderr'): (bytes: string) => void {
    return (bytes) => {
      this.io.eraseBar();
      this.io[name].write(bytes, 'latin1');
      this.tail = (this.tail + bytes.slice(-TAIL_BYTES)).slice(-TAIL_BYTES);
    };
  }
}

async function run({ scope, system }: Board, text: string): Promise<void> {
  const printer = new Printer(scope.io);
  const status = await system.run({ text, onOutput: printer.to('stdout') });
  const cause = await system.whyNotFound(status, printer.tail);
  if (status !== 0) throw commandFailure(text, status, cause);
  if (cause) scope.io.warn(cause);
}

async function exec({ scope, system, task }: Board, text: string): Promise<void> {
  const { io } = scope;
  const { repeat, each } = task.requests.options;
  // Only one of many boots could have the input, and all must be alike.
  const isRepeated = Boolean(repeat ?? each);
  const stdin = isRepeated || io.isStdinEmpty ? undefined : io.streams.stdin;
  let hasStreamed = false;
  const noteStream = (): void => {
    if (!hasStreamed && !isRepeated) task.record.add({ kind: 'streamed' });
    hasStreamed = true;
  };
  const printer = new Printer(io);
  const print = printer.to('stdout');
  const status = await system.exec({
    text,
    input: stdin?.readableEnded ? undefined : stdin,
    onInput: noteStream,
    onOutput: (bytes) => {
      noteStream();
      print(bytes);
    },
    onError: printer.to('stderr'),
  });
  const cause = await system.whyNotFound(status, printer.tail);
  if (cause) io.warn(cause);
  if (status !== 0) throw new CommandExit(commandFailure(text, status).message, status);
}

/** A program has no shell, and needs none to be booted again. */
function lacksShell({ task: { build, goals, requests } }: Board): boolean {
  const onlyResets = requests.steps.every((step) => step.kind === 'reboot' && !step.command);
  return onlyResets && goals.exitOn.length > 0 && build.plans.some((plan) => plan.isBareProgram);
}

async function awaitSystem(board: Board): Promise<void> {
  await (lacksShell(board) ? board.system.awaitOwnText() : board.system.reachShell());
}

async function takeStep(board: Board, step: Step): Promise<void> {
  if ('remote' in step) return board.system.copy(step);
  if (step.kind !== 'reboot') return (step.kind === 'run' ? run : exec)(board, step.command);
  await board.reboot(step);
  await awaitSystem(board);
}

/** Resolves to whether the system can take another step after this failure. */
async function recoverFrom(board: Board, error: unknown): Promise<boolean> {
  if (!board.connection?.watch) return false;
  const status = statusOf(error);
  if (status === ExitStatus.timeout) board.system.watch.waits.allowOnly(GRACE_SECONDS);
  else if (status !== ExitStatus.commandFailed && status !== ExitStatus.bootFailed) return false;
  return board.system.recover();
}

/** After a failed step only the --gets are done. Resolves to whether none has failed. */
export async function takeSteps(board: Board, steps: readonly Step[]): Promise<boolean> {
  const { scope } = board;
  const { record, timings } = board.task;
  await awaitSystem(board);
  record.meet('boot');
  let hasFailed = false;
  let isLate = false;
  for (const [index, step] of steps.entries()) {
    if (hasFailed && step.kind !== 'get') continue;
    timings?.begin(nameOf(step));
    record.begin(index);
    try {
      await takeStep(board, step);
      record.meet(index);
    } catch (error) {
      hasFailed = true;
      record.fail(error);
      const gets = steps.slice(index + 1).filter(({ kind }) => kind === 'get');
      const isTimeout = statusOf(error) === ExitStatus.timeout;
      const isOver: boolean = isTimeout && (isLate || gets.length === 0);
      isLate ||= isTimeout;
      if (!isOver && (await recoverFrom(board, error))) continue;
      if (gets.length > 0 && !isLabFault(error) && !scope.signal.aborted)
        scope.io.warn(`skipped: ${gets.map(nameOf).join(', ')}`);
      return false;
    }
  }
  if (isLate) return false;
  timings?.begin('kernel log');
  if (lacksShell(board)) record.meet('health');
  else await board.system.checkHealth();
  await board.system.leaveShell();
  return !hasFailed;
}
