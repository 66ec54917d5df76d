// The phases that need the target: take it, deploy, reset, talk to the bootloader, interact.
import { setTimeout as sleep } from 'node:timers/promises';
import { Dialogue } from './console/dialogue.ts';
import type { Goals } from './console/goals.ts';
import { interact } from './console/interact.ts';
import { awaitOwnership } from './console/ownership.ts';
import { toBytes } from './console/rule.ts';
import { copyFiles } from './deploy/copy.ts';
import { filesToDeploy } from './deploy/files.ts';
import { ExitStatus } from './exit-status.ts';
import { say } from './messages.ts';
import type { Settings } from './options/settings.ts';
import type { Options } from './options/table.ts';
import { usageError } from './options/usage-error.ts';
import type { BootPlan } from './script/plan.ts';
import type { FileSet, Target } from './targets/target.ts';
import { runTool } from './tools.ts';
import { bootThroughUboot, planUboot } from './uboot/boot.ts';

/** A console that has just started may still be opening its port, or printing old output. */
const CONSOLE_SETTLE_MS = 100;

export interface Boot {
  readonly settings: Settings;
  readonly plans: readonly BootPlan[];
  readonly goals: Goals;
  readonly bootloaderFiles: readonly FileSet[];
  readonly target: Target | undefined;
}

function servesNetwork(options: Options): boolean {
  return Boolean(options.tftp || options['dhcp-tftp'] || options['tftp-port'] !== undefined);
}

async function deploy({ settings, plans, bootloaderFiles, target }: Boot): Promise<void> {
  const { options } = settings;
  if (options.copy === undefined) await target?.deploy?.(filesToDeploy(plans, bootloaderFiles));
  else await copyFiles(options.copy, plans, bootloaderFiles, settings);
  if (options.concat) {
    await (await import('./bootloaders/concat.ts')).concatBootloaderFiles(plans, settings);
  }
  if (servesNetwork(options))
    await (await import('./network/serve.ts')).serveNetwork(plans, settings);
}

function chooseReset(
  options: Options,
  target: Target | undefined,
  dialogue: Dialogue | undefined,
): (() => Promise<unknown> | void) | undefined {
  const { 'reset-cmd': command, 'reset-send': text } = options;
  if (options.reset === false) return undefined;
  if (command !== undefined) {
    const how = { label: '--reset-cmd', failureStatus: ExitStatus.labFault };
    return () => runTool(['/bin/sh', '-c', command], how);
  }
  if (text !== undefined && dialogue)
    return () => dialogue.send(toBytes(text.replaceAll('\\n', '\n')));
  return target?.reset;
}

async function bootWithoutConsole(request: Boot): Promise<void> {
  const { options } = request.settings;
  await deploy(request);
  await chooseReset(options, request.target, undefined)?.();
  if (!servesNetwork(options) || !request.goals.interacts) return;
  say('serving until you press Ctrl-C');
  await new Promise(() => setInterval(() => {}, 2 ** 30));
}

export async function boot(request: Boot): Promise<void> {
  const { settings, plans, goals, target } = request;
  const { options } = settings;
  if (!target?.open) {
    if (goals.optionNeedingConsole === undefined) return bootWithoutConsole(request);
    throw usageError(
      `${goals.optionNeedingConsole} needs a console: add --ssh, --serial or --qemu`,
    );
  }
  const uboot = options.uboot === undefined ? undefined : planUboot(plans, options);

  // QEMU starts booting as it opens, so its files must be in place by then.
  if (target.bootsWhenOpened) await deploy(request);
  const dialogue = new Dialogue(await target.open(), goals.log, options['final-eol'] ?? true);
  await awaitOwnership(dialogue, options);
  const settled = sleep(CONSOLE_SETTLE_MS);
  const reset = chooseReset(options, target, dialogue);
  const deployed = target.bootsWhenOpened ? undefined : dialogue.unlessBroken(deploy(request));
  target.announceReset?.(reset === target.reset);
  await deployed;

  if (reset && !target.bootsWhenOpened) await settled.then(() => dialogue.forget());
  const resetting = reset && dialogue.unlessBroken(Promise.resolve(reset()));
  // U-Boot's countdown does not wait for the reset command to return.
  const [, bootWatch] = await Promise.all([
    resetting,
    uboot && bootThroughUboot(uboot, dialogue, resetting, goals.exitOn.length > 0),
  ]);
  await interact(dialogue, goals, {
    bootWatch,
    wasReset: reset !== undefined && reset === target.reset,
  });
}
