// The phases of a run, in order. One that no option asks for is skipped.
import { writeBootloaderFiles } from './bootloaders/write.ts';
import { requireFiles } from './deploy/files.ts';
import { generateFiles } from './generate/generate.ts';
import { readGoals } from './console/goals.ts';
import { printInformation } from './options/information.ts';
import { readSettings } from './options/read-settings.ts';
import type { Settings } from './options/settings.ts';
import { formatDump } from './script/dump.ts';
import type { BootPlan } from './script/plan.ts';
import { readPlans } from './script/read-plans.ts';

async function makeIsoIfAsked(
  plans: readonly BootPlan[],
  settings: Settings,
): Promise<string | undefined> {
  if (settings.options.iso === undefined) return undefined;
  return (await import('./bootloaders/iso.ts')).makeIso(plans, settings);
}

export async function run(argv: readonly string[]): Promise<void> {
  const given = await readSettings(argv);
  const { options } = given;
  if (options.serial !== undefined) process.env.NB_SERIAL = options.serial;
  if (await printInformation(given)) return;
  if (options.status) return (await import('./ssh/status-table.ts')).printStatus(options.ssh ?? '');
  if (options.on || options.off) return (await import('./power.ts')).switchPower(given);

  const plans = await readPlans(given);
  if (options.dump) return void process.stdout.write(formatDump(plans));
  const goals = await readGoals(given, plans);
  await generateFiles(plans, given);
  const iso = await makeIsoIfAsked(plans, given);
  const deploys = options.ssh !== undefined || options.copy !== undefined;
  if (deploys && !options['gen-only']) plans.forEach(requireFiles);

  const lab =
    options.ssh === undefined ? undefined : await (await import('./ssh/lab.ts')).reachLab(given);
  const settings = lab?.settings ?? given;
  const bootloaderFiles = await writeBootloaderFiles(plans, settings);
  if (options['gen-only']) return;

  const target =
    lab?.target ?? (await (await import('./targets/local.ts')).localTarget(settings, plans, iso));
  await (await import('./boot.ts')).boot({ settings, plans, goals, bootloaderFiles, target });
}
