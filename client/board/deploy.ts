// The deploy phase: bring the files to where the bootloader will look for them.
import type { Scope } from '../ground/scope.ts';
import { copyRequest } from '../options/requests/copy.ts';
import { networkRequest } from '../options/requests/network.ts';
import type { Settings } from '../options/settings.ts';
import { copyFiles } from '../target/deploy/copy.ts';
import type { Target } from '../target/target.ts';
import type { TargetFiles } from './files.ts';

export async function deploy(
  scope: Scope,
  { plans, sets, bootloaderFiles, requireUnchanged }: TargetFiles,
  target: Target,
  settings: Settings,
): Promise<void> {
  const [copy, network] = [copyRequest(settings), networkRequest(settings)];
  const sending = copy ? copyFiles(scope, plans, bootloaderFiles, copy) : target.deploy?.(sets);
  // A file that was rebuilt or removed explains a failed upload too.
  await Promise.resolve(sending).finally(requireUnchanged);
  if (settings.options.concat) {
    await (await import('../target/deploy/concat.ts')).concatBootloaderFiles(scope, plans, copy);
  }
  if (network)
    await (await import('../target/network/serve.ts')).serveNetwork(scope, plans, network);
}
