// The phases of a run, in order. One that no option asks for is skipped.
import { phase } from '../../text/debug.ts';
import { printInformation } from '../options/information.ts';
import { readSettings } from '../options/read-settings.ts';
import { goalsRequest } from '../options/requests/goals.ts';
import { bootsNothing, labRequest } from '../options/requests/lab.ts';
import { localTargetRequest } from '../options/requests/local.ts';
import { scriptRequest } from '../options/requests/script.ts';
import { systemRequest } from '../options/requests/system.ts';
import type { Settings } from '../options/settings.ts';
import { formatDump } from '../script/dump.ts';
import { readPlans } from '../script/read-plans.ts';
import type { Journal } from '../linux/journal.ts';
import { checkLocalFiles } from '../linux/local-files.ts';
import { readGoals } from '../board/goals.ts';
import { buildFiles, filesForTarget } from './files.ts';
import type { Job } from './job.ts';
import { withReport } from './report.ts';
import { withRetries } from './retry.ts';

async function prepareJob(settings: Settings, journal: Journal): Promise<Job> {
  const isAlreadyUp = bootsNothing(settings);
  const plans = isAlreadyUp ? [] : await phase('script', () => readPlans(scriptRequest(settings)));
  const goals = await readGoals(goalsRequest(settings), plans);
  const build = isAlreadyUp ? { plans } : await phase('build', () => buildFiles(plans, settings));
  if (!settings.options['gen-only']) checkLocalFiles(systemRequest(settings));
  return { settings, build, goals, journal, isAlreadyUp };
}

async function bootLocally(job: Job): Promise<void> {
  const { settings, build } = job;
  const files = await filesForTarget(build, settings);
  if (settings.options['gen-only']) return;
  const { localTarget } = await import('../target/local/local.ts');
  const { boot } = await import('./boot.ts');
  await withRetries(job, async () => {
    const target = await localTarget(localTargetRequest(settings), files.plans, files.iso);
    await boot({ ...job, files, target, onBootStart() {} });
  });
}

async function doJob(settings: Settings, journal: Journal): Promise<number> {
  const lab = labRequest(settings);
  const job = await prepareJob(settings, journal);
  if (lab) return (await import('./lab.ts')).bootInLab(job, lab);
  await bootLocally(job);
  return 0;
}

/** Resolves to the exit status, which only the command of --hold can make other than 0. */
export async function run(argv: readonly string[]): Promise<number> {
  const settings = await readSettings(argv);
  const { options } = settings;
  if (options.serial !== undefined) process.env.NB_SERIAL = options.serial;
  if (await printInformation(settings)) return 0;
  const lab = options.status && labRequest(settings);
  if (lab) {
    await (await import('../target/lab/status-table.ts')).printStatus(lab, options.json ?? false);
  } else if (options.on || options.off) {
    await (await import('./power.ts')).switchPower(settings);
  } else if (options.dump) {
    process.stdout.write(formatDump(await readPlans(scriptRequest(settings))));
  } else {
    return withReport(settings, (journal) => doJob(settings, journal));
  }
  return 0;
}
