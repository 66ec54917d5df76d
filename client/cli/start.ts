// From a console that is ours to a kernel that is starting: deploy, reset, bootloader.
import { setTimeout as sleep } from 'node:timers/promises';
import { phase } from '../../text/debug.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { usageError } from '../ground/exit-status.ts';
import type { Target } from '../target/target.ts';
import { ubootRequest } from '../options/requests/uboot.ts';
import type { Settings } from '../options/settings.ts';
import { NO_FILE } from '../script/files.ts';
import type { BootWatch } from '../bootloader/boot-watch.ts';
import { bootThroughUboot, type UbootPlan, watchForRestart } from '../bootloader/uboot/boot.ts';
import type { Journal } from '../linux/journal.ts';
import { expectationsOf, type Goals } from '../board/goals.ts';
import { deploy } from './deploy.ts';
import type { BootFiles } from './files.ts';
import { chooseReset, type ResetMethod } from './reset.ts';

/** A console that has just started may still be opening its port, or printing old output. */
const CONSOLE_SETTLE_MS = 100;

export interface Boot {
  readonly settings: Settings;
  readonly files: BootFiles;
  readonly goals: Goals;
  readonly target: Target | undefined;
  readonly journal: Journal;
  /** Talk to the system that is running: nothing is deployed, reset or booted. */
  readonly isAlreadyUp: boolean;
  /** Called once, just before the kernel is started. Until then, another board would do as well. */
  readonly onBootStart: () => void;
}

/** How the system came to be running, or starting. */
export interface Start {
  readonly isBooting: boolean;
  readonly resetBy?: ResetMethod['by'];
  readonly bootWatch?: BootWatch;
}

export function deployFiles({ files, target, settings }: Boot): Promise<void> {
  return phase('deploy', () => deploy(files, target, settings));
}

export function screenOf({ goals }: Boot): typeof process.stdout | typeof process.stderr {
  return goals.usesSystem || goals.isHeld ? process.stderr : process.stdout;
}

/** Where nothing starts the script's kernel, commands would pass or fail on another one. */
function refuseOldSystem({ settings, files, goals }: Boot): void {
  const hasKernel = files.plans.some(({ modules }) => modules.some(({ file }) => file !== NO_FILE));
  const isBlind = goals.usesSystem && goals.exitOn.length === 0;
  if (!hasKernel || !isBlind || settings.options.reset === false) return;
  throw usageError(
    'nothing resets the board, so the commands would run on its old system; add --reset-cmd, or --exiton and reset it by hand, or --no-reset',
  );
}

export async function startBoard(
  request: Boot,
  dialogue: Dialogue,
  uboot: UbootPlan | undefined,
): Promise<Start> {
  const { settings, goals, target, onBootStart } = request;
  const method = chooseReset(settings, { target, dialogue, output: screenOf(request).fd });
  if (!target?.bootsWhenOpened) {
    if (!method && !uboot) refuseOldSystem(request);
    const settled = method && !dialogue.console.isSettled && sleep(CONSOLE_SETTLE_MS);
    await Promise.all([dialogue.unlessBroken(deployFiles(request)), settled]);
    if (method) dialogue.forget();
  }
  const reset = method && {
    done: dialogue.unlessBroken(method.start()),
    isTyped: method.by === 'typing',
  };
  // U-Boot's countdown does not wait for the reset command to return.
  const [, bootWatch] = await Promise.all([
    reset?.done,
    uboot &&
      bootThroughUboot(uboot, {
        dialogue,
        reset,
        expectations: expectationsOf(goals),
        onBootStart,
      }),
  ]);
  if (!bootWatch) onBootStart();
  const isBooting = Boolean(method ?? bootWatch ?? target?.bootsWhenOpened);
  return { isBooting, resetBy: method?.by, bootWatch };
}

export function joinSystem({ settings, goals, onBootStart }: Boot, dialogue: Dialogue): Start {
  onBootStart();
  const uboot = ubootRequest(settings);
  return {
    isBooting: false,
    bootWatch: uboot && watchForRestart(dialogue, uboot, expectationsOf(goals)),
  };
}
