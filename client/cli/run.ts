// What the command line asks for, and the phases of a run in their order.
import { BOOT_CLIENT_FLAG } from '../../shell/protocol.ts';
import { readPlans } from '../build/read-plans.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { writeKnownSystem } from '../hold/known-system.ts';
import { printInformation } from '../options/information.ts';
import { readSettings } from '../options/read-settings.ts';
import { type Requests, requestsOf } from '../options/requests/all.ts';
import { kernelRequest } from '../options/requests/kernel.ts';
import { formatDump } from '../script/dump.ts';

async function switchPower(scope: Scope, requests: Requests): Promise<void> {
  const state = requests.options.on ? 'on' : 'off';
  const { lab, holdAround: hold } = requests;
  if (hold) writeKnownSystem(hold.socket, { kernels: [] });
  if (lab)
    return (await import('../targets/lab/without-console.ts')).switchBoard(scope, state, lab);
  const { localTarget } = await import('../targets/local/local.ts');
  const target = await localTarget(scope, requests.local, { plans: [] });
  if (!target[state] || target.start)
    throw usageError(`--${state} needs --ssh, --iprelay, --iprelay-cmd or --amt`);
  await target[state]();
}

/** Resolves to the exit status, which only the command of --hold can make other than 0. */
export async function run(scope: Scope, argv: readonly string[]): Promise<number> {
  if (argv[0] === BOOT_CLIENT_FLAG && process.send)
    return (await import('./for-boot.ts')).runForBoot(scope);
  const settings = await readSettings(scope, argv);
  if (await printInformation(scope, settings)) return 0;
  const requests = requestsOf(settings);
  const { options } = requests;
  if (options['json-lines']) {
    if (argv.length > 1) throw usageError('--json-lines stands alone; "open" takes the options');
    await (await import('../library/json-lines.ts')).serveJsonLines(scope);
    return 0;
  }
  const lab = options.status && requests.lab;
  if (lab) {
    await (await import('./status.ts')).printStatus(scope, lab, options.json ?? false);
  } else if (options.on || options.off) {
    await switchPower(scope, requests);
  } else if (options['make-initrd'] !== undefined) {
    const { printStarter } = await import('../build/system/starter/starter.ts');
    await printStarter(scope, options['make-initrd']);
  } else if (options.kconfig) {
    const { configFragment } = await import('../build/kconfig/fragment.ts');
    scope.io.stdout.write(await configFragment(scope, requests.script, kernelRequest(requests)));
  } else if (options.dump) {
    scope.io.stdout.write(formatDump(await readPlans(scope, requests.script)));
  } else if (options.each) {
    return (await import('./batch/batch.ts')).runBatch(scope, requests);
  } else {
    return (await import('./task.ts')).runTask(scope, requests);
  }
  return 0;
}
