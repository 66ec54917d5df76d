// Refuses a kernel whose configuration lacks what the run needs, before it costs a boot or a wait.
import { join, resolve } from 'node:path';
import type { SystemOffer } from '../../../shell/protocol.ts';
import type { KernelRequest } from '../../options/requests/kernel.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { BootPlan } from '../../script/plan.ts';
import { entriesOf } from '../bootloaders/entry.ts';
import { needsStarter } from '../system/has-initrd.ts';
import { type Config, configAround } from './config.ts';
import { type Need, needsOf, type Run } from './needs.ts';

/** `choice` is an option, or one with the least number that it must have. */
export function hasOption(config: Config, choice: string, takesModules: boolean = false): boolean {
  const [name = '', least] = choice.split('=');
  const value = config.get(name);
  if (least !== undefined) return Number(value) >= Number(least);
  return value === 'y' || (value === 'm' && takesModules);
}

/** As in `CONFIG_A, CONFIG_B for the root`, with each option once. Empty if nothing lacks. */
function lackOf(needs: readonly Need[], config: Config): string {
  const named = new Set<string>();
  const parts = needs.flatMap(({ purpose, options, takesModules }) => {
    const lacking = options
      .map((option) => option.split('|'))
      .filter((choices) => !choices.some((choice) => hasOption(config, choice, takesModules)))
      .map(([first = '']) => `CONFIG_${first}${config.get(first) === 'm' ? '=y (not m)' : ''}`)
      .filter((name) => !named.has(name) && named.add(name));
    return lacking.length > 0 ? `${lacking.join(', ')} for ${purpose}` : [];
  });
  return parts.join('; ');
}

async function hasModulesDisk(plan: BootPlan, { route }: KernelRequest): Promise<boolean> {
  const { moduleTree } = plan;
  if (!moduleTree || route.target !== 'qemu' || !needsStarter(plan, true)) return false;
  return !(await import('../system/modules/pack.ts')).isSmall(moduleTree);
}

/** `askOffer` asks a lab what its board adds to a boot. It is called only if that may matter. */
export async function checkConfig(
  { io }: Scope,
  plan: BootPlan,
  request: KernelRequest,
  askOffer: () => Promise<SystemOffer | undefined>,
): Promise<void> {
  const [entry] = entriesOf([plan]);
  const architecture = entry?.isLinux && entry.image?.architecture;
  const found = architecture && configAround(resolve(plan.buildDir, entry.kernel.file));
  if (!found) return;
  const { folder, built, written, isImages } = found;
  const facts = {
    plan,
    request,
    architecture,
    hasModulesDisk: await hasModulesDisk(plan, request),
  };
  const lackIn = (config: Config, offer?: Run['offer']): string =>
    lackOf(needsOf({ ...facts, config, offer }), config);
  if (!(lackIn(built) || lackIn(written)) || !found.isOwnBuild()) return;
  const offer = plan.isBareKernel || plan.root ? await askOffer() : undefined;
  const lack = lackIn(built, offer);
  const writtenLack = lackIn(written, offer);
  const path = join(folder, '.config');
  if (!writtenLack && !(lack && isImages)) return;
  const message = writtenLack
    ? `${path} lacks ${writtenLack}; --kconfig prints all that this run needs`
    : `the kernel in ${folder} was built without ${lack}; run make again`;
  if (request.isStrict) throw usageError(message);
  io.warn(message);
}
