// --run, --put and --get, in the order given.
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { onCleanup } from '../ground/cleanup.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import { say } from '../ground/messages.ts';
import type { Step, SystemRequest } from '../options/requests/system.ts';
import { CommandOutput } from './steps/command-output.ts';
import { SystemConsole } from './console/system-console.ts';
import type { Guard } from './guard.ts';
import type { Journal } from './journal.ts';
import type { SystemState } from './shell/nudger.ts';
import { nameOf } from './step-name.ts';
import { StepRunner } from './steps/step-runner.ts';

export interface SystemUse {
  readonly request: SystemRequest;
  readonly journal: Journal;
  readonly guard: Guard;
  readonly arrival: SystemState;
}

function isCommandFailure(error: unknown): error is Failure {
  return error instanceof Failure && error.status === ExitStatus.commandFailed;
}

/** After a failed step only the --gets are done, and the first failure is the run's. */
async function takeSteps(
  steps: readonly Step[],
  take: (step: Step) => Promise<void>,
): Promise<void> {
  let first: Failure | undefined;
  for (const step of steps) {
    if (first && step.kind !== 'get') continue;
    try {
      await take(step);
    } catch (error) {
      if (!first && !isCommandFailure(error)) throw error;
      if (first) say(error instanceof Error ? error.message : String(error));
      // A lab fault at this point must not invite a retry of what has had its verdict.
      if (!isCommandFailure(error)) break;
      first ??= error;
    }
  }
  if (first) throw first;
}

export async function useSystem(dialogue: Dialogue, use: SystemUse): Promise<void> {
  const { request, journal, guard, arrival } = use;
  const console = new SystemConsole(dialogue, guard, (piece) => journal.note(piece));
  const runner = new StepRunner(console, request, arrival);
  const guarded = async (awaited: string, work: () => Promise<unknown>): Promise<void> => {
    console.awaited = awaited;
    await phase(awaited, () => guard.during(awaited, work()));
  };
  const take = (step: Step): Promise<void> =>
    journal.record(request.steps.indexOf(step), async (record) => {
      const awaited = `the end of "${excerpt(nameOf(step))}"`;
      if (step.kind !== 'run') return guarded(awaited, () => runner.copy(step));
      const output = new CommandOutput(console, guard, record);
      const isLast = step === request.steps.at(-1);
      await guarded(awaited, () => runner.run(step, isLast, (bytes) => output.add(bytes))).finally(
        () => output.add(runner.unfinishedOutput()).end(),
      );
    });

  journal.stopWatching();
  journal.attempt.hasBooted = arrival !== 'running';
  onCleanup(() => runner.leave());
  try {
    await guarded('a shell', () => runner.start());
    journal.noteShell();
    await takeSteps(request.steps, take);
  } finally {
    await runner.leave();
  }
}
