// The whole U-Boot phase: stop autoboot, send the init commands, load, and start the kernel.
import { phase } from '../../../text/debug.ts';
import { Failure } from '../../../text/failure.ts';
import type { Dialogue } from '../../console/dialogue.ts';
import { ExitStatus, usageError } from '../../ground/exit-status.ts';
import type { UbootRequest } from '../../options/requests/uboot.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { BootWatch, Expectations } from '../boot-watch.ts';
import { type BootCommands, bootCommands } from './commands.ts';
import { loadKernel, type UbootBoard } from './load.ts';
import { Machine } from './machine/machine.ts';
import { TRANSFERRED } from './machine/signs.ts';
import type { Reset } from './reach.ts';
import { UbootSession } from './session.ts';
import { runSteps } from './steps.ts';
import { UbootWatch } from './watch.ts';

export interface UbootPlan {
  readonly plan: BootPlan;
  readonly request: UbootRequest;
  readonly boot?: BootCommands;
}

export interface UbootRun {
  readonly dialogue: Dialogue;
  readonly reset: Reset | undefined;
  readonly expectations: Expectations;
  /** Called just before the boot command is entered. */
  readonly onBootStart: () => void;
}

/** Fails on what cannot work before the board is touched. */
export function planUboot(plans: readonly BootPlan[], request: UbootRequest): UbootPlan {
  const [plan, second] = plans;
  if (!plan || second) throw usageError(`U-Boot boots one script, and ${plans.length} were given`);
  const loads = !plan.variables.NO_BOOT || plan.variables.NO_BOOT === '0';
  return { plan, request, boot: loads ? bootCommands(plan, request.load) : undefined };
}

/** An empty file overwrites nothing, so U-Boot would start the last kernel that it has in RAM. */
function refusingEmptyKernel(session: UbootSession, { kernel }: BootCommands): UbootBoard {
  return {
    run: (command, seconds) => session.run(command, seconds),
    async download(download) {
      const answer = await session.download(download);
      if (download.file !== kernel.onServer || TRANSFERRED.test(answer)) return answer;
      throw new Failure(`${kernel.where}: ${kernel.name} is empty`, ExitStatus.bootFailed);
    },
  };
}

/** Resolves to undefined if no boot command was to be sent. */
export async function bootThroughUboot(
  { plan, request, boot }: UbootPlan,
  { dialogue, reset, expectations, onBootStart }: UbootRun,
): Promise<BootWatch | undefined> {
  const session = new UbootSession(dialogue, request);
  try {
    await phase('U-Boot prompt', () => session.reach(reset));
    await phase('U-Boot commands', () => runSteps(session, plan));
    if (!boot) return undefined;
    const board = refusingEmptyKernel(session, boot);
    const command = await phase('U-Boot load', () => loadKernel(board, boot));
    if (command.trim() === '') return undefined;
    await session.enter(command, 'launching', onBootStart);
    const kernelPath = localPath(plan, boot.kernel.name);
    return new UbootWatch(session.machine, { ...expectations, command, kernelPath });
  } finally {
    session.driver.detach();
  }
}

/** For a system that an earlier run has booted. */
export function watchForRestart(
  dialogue: Dialogue,
  { prompt }: UbootRequest,
  expectations: Expectations,
): BootWatch {
  const machine = new Machine(dialogue, prompt, undefined);
  machine.enter('booted');
  return new UbootWatch(machine, { ...expectations, command: '' });
}
