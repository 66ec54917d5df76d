// Makes any target but a lab's board.
import { warn } from '../../ground/messages.ts';
import type { Target } from '../target.ts';
import type { LocalTargetRequest } from '../../options/requests/local.ts';
import type { BootPlan } from '../../script/plan.ts';
import { TARGETS } from './table.ts';

export async function localTarget(
  { connection, qemu }: LocalTargetRequest,
  plans: readonly BootPlan[],
  iso: string | undefined,
): Promise<Target | undefined> {
  if (connection) {
    const target = await TARGETS[connection.kind](connection, iso);
    if (qemu.wanted === 'yes') warn(`not starting QEMU: the target is ${target.name}`);
    return target;
  }
  const loadsNothing = plans.every(({ modules }) => modules.length === 0);
  if (qemu.wanted === 'no' || (qemu.wanted === 'by default' && loadsNothing)) return undefined;
  return (await import('./qemu/qemu.ts')).qemuTarget(qemu, plans, iso);
}
