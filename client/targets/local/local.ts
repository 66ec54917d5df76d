// Makes any target but a lab's board. Each kind is loaded only when it is used.
import type { Scope } from '../../runtime/scope.ts';
import type { LocalConsole, LocalTargetRequest } from '../../options/requests/local.ts';
import type { Target, Bootable } from '../target.ts';

/** `iso` is the image that this run has made. */
type MakeTarget = (scope: Scope, request: LocalConsole, iso?: string) => Promise<Target>;

const TARGETS: Readonly<Record<LocalConsole['kind'], MakeTarget>> = {
  'remote-cmd': async (scope, request) =>
    (await import('./command.ts')).commandTarget(scope, request),
  serial: async (scope, request) => (await import('./serial.ts')).serialTarget(scope, request),
  iprelay: async (scope, { value }) => (await import('./relay/relay.ts')).relayAt(scope, value),
  'iprelay-cmd': async (scope, { value }) =>
    (await import('./relay/relay.ts')).relayTarget(scope, { command: value }),
  amt: async (scope, { value, offersDisc }, iso) =>
    (await import('./amt/amt.ts')).amtTarget(scope, value, offersDisc ? iso : undefined),
};

/** Without a console or QEMU, the target can do nothing: files are only copied or served. */
export async function localTarget(
  scope: Scope,
  { console, qemu }: LocalTargetRequest,
  { plans, iso }: Bootable,
): Promise<Target> {
  if (console) {
    const target = await TARGETS[console.kind](scope, console, iso);
    if (qemu.wanted === 'yes') scope.io.say(`not starting QEMU: the target is ${target.name}`);
    return target;
  }
  const loadsNothing = plans.every(({ modules }) => modules.length === 0);
  if (qemu.wanted === 'no' || (qemu.wanted === 'by default' && loadsNothing))
    return { name: 'none' };
  return new (await import('./qemu/qemu.ts')).Qemu(scope, qemu);
}
