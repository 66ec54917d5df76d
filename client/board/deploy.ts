// The deploy phase: bring the files to where the bootloader will look for them, and flash.
import { phase } from '../../text/debug.ts';
import { flashVariable } from '../../shell/protocol.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Requests } from '../options/requests/all.ts';
import { filesToDeploy } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import { copyFiles } from '../targets/deploy/copy.ts';
import type { Target } from '../targets/target.ts';
import type { TargetFiles } from '../task/files.ts';

/** The bootloader has no use for these, so the server keeps them off TFTP. */
function onlyFlashed(plan: BootPlan): string[] {
  const served = filesToDeploy([{ ...plan, flashes: [] }], []).flatMap(({ files }) => files);
  return plan.flashes.map(({ file }) => file).filter((file) => !served.includes(file));
}

/** The upload began before the board named its loader, and is then better left in its stage. */
export function needsNoUpload({ sets }: TargetFiles, { options }: Requests): boolean {
  return options.loader === 'ymodem' && sets.length === 0;
}

export async function deploy(
  scope: Scope,
  files: TargetFiles,
  target: Target,
  requests: Requests,
): Promise<void> {
  const { plans, sets, bootloaderFiles, requireUnchanged } = files;
  const { copy, network } = requests;
  const upload = needsNoUpload(files, requests) ? undefined : target.deploy;
  const sending = copy
    ? copyFiles(scope, plans, bootloaderFiles, copy)
    : upload?.(sets, plans.flatMap(onlyFlashed));
  // A file that was rebuilt or removed explains a failed upload too.
  await Promise.resolve(sending).finally(requireUnchanged);
  if (requests.options.concat) {
    await (await import('../targets/deploy/concat.ts')).concatBootloaderFiles(scope, plans, copy);
  }
  if (network)
    await (await import('../targets/network/serve.ts')).serveNetwork(scope, plans, network);
}

/** Has the server write the plans' images, once they are deployed. */
export async function flash(
  { io }: Scope,
  plans: readonly BootPlan[],
  { name: board, server }: Target,
): Promise<void> {
  const flashes = plans.flatMap((plan) => plan.flashes);
  // A hold, and the library, may have taken the board before the script was read.
  const lacking = flashes.find(({ name = '' }) => !server?.board.flashing?.names.includes(name));
  if (lacking)
    throw usageError(`${lacking.where}: ${board} has no ${flashVariable(lacking.name ?? '')}`);
  io.say(`flashing ${flashes.map(({ file, writtenAs = file }) => writtenAs).join(', ')}`);
  const images = flashes.map(({ file, name = '' }) => ({ file, name }));
  await phase('flash', () => server?.flash?.(images));
}

/** What the bootloader gets over the console need not be deployed. */
export function withoutLoads(files: TargetFiles): TargetFiles {
  const plans = files.plans.map((plan) => ({ ...plan, modules: [] }));
  return { ...files, sets: filesToDeploy(plans, files.bootloaderFiles) };
}
