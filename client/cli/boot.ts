// The phases that need the target: take it, deploy, reset, talk to the bootloader, judge the boot.
import { phase } from '../../text/debug.ts';
import { Dialogue } from '../console/dialogue.ts';
import { usageError } from '../ground/exit-status.ts';
import { say } from '../ground/messages.ts';
import { ownershipRequest } from '../options/requests/ownership.ts';
import { systemRequest } from '../options/requests/system.ts';
import { ubootRequest } from '../options/requests/uboot.ts';
import { awaitOwnership } from '../target/ownership.ts';
import { planUboot } from '../bootloader/uboot/boot.ts';
import { useSystem } from '../linux/use-system.ts';
import { Guards } from '../board/guards.ts';
import { interact } from '../board/interact.ts';
import { servesNetwork } from './deploy.ts';
import { chooseReset } from './reset.ts';
import { type Boot, deployFiles, joinSystem, screenOf, type Start, startBoard } from './start.ts';

async function bootWithoutConsole(request: Boot): Promise<void> {
  const { settings, goals, target } = request;
  if (goals.optionNeedingConsole !== undefined) {
    throw usageError(
      `${goals.optionNeedingConsole} needs a console: add --ssh, --serial or --qemu`,
    );
  }
  await deployFiles(request);
  await chooseReset(settings, { target, output: screenOf(request).fd })?.start();
  request.onBootStart();
  if (!servesNetwork(settings) || !goals.interacts) return;
  say('serving until you press Ctrl-C');
  await new Promise(() => setInterval(() => {}, 2 ** 30));
}

async function judgeAndUse(request: Boot, dialogue: Dialogue, start: Start): Promise<void> {
  const { settings, goals, target, journal } = request;
  const system = systemRequest(settings);
  const awaitsText = goals.exitOn.length > 0;
  const guards = new Guards(dialogue, goals, start.bootWatch);
  try {
    if (!system || awaitsText) {
      const wasReset = start.resetBy === 'target';
      await phase('console', () =>
        interact({ dialogue, goals, guards, wasReset, sendBreak: target?.sendBreak }),
      );
    }
    if (!system) return;
    guards.handOver();
    const arrival = !start.isBooting ? 'running' : awaitsText ? 'announced' : 'booting';
    await phase('system', () =>
      useSystem(dialogue, {
        request: system,
        journal,
        guard: guards,
        arrival,
      }),
    );
  } finally {
    guards.stop();
  }
}

/** However it ends, it leaves no listener, timer or raw terminal, so it can try another board. */
export async function boot(request: Boot): Promise<void> {
  const { settings, files, goals, target, journal, isAlreadyUp } = request;
  if (!target?.open) return bootWithoutConsole(request);
  const wanted = isAlreadyUp ? undefined : ubootRequest(settings);
  const uboot = wanted && planUboot(files.plans, wanted);

  // QEMU starts booting as it opens, so its files must be in place by then.
  if (target.bootsWhenOpened && !isAlreadyUp) await deployFiles(request);
  const dialogue = new Dialogue(await phase('open console', target.open), {
    screen: screenOf(request),
    log: goals.log,
    endsWithNewline: settings.options['final-eol'] ?? true,
  });
  try {
    journal.watch(dialogue);
    await awaitOwnership(dialogue, ownershipRequest(settings));
    const start = isAlreadyUp
      ? joinSystem(request, dialogue)
      : await startBoard(request, dialogue, uboot);
    await judgeAndUse(request, dialogue, start);
  } finally {
    dialogue.end();
  }
}
