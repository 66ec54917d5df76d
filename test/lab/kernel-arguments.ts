import { clockArgument } from '../../client/targets/local/qemu/accelerator.ts';

/**
 * On a busy machine, an emulated PC's kernel takes its timer for broken, or its clock races and it
 * reports stalls. The client gives these arguments only to a QEMU that it starts itself.
 */
export const PC_CLOCK = `no_timer_check ${clockArgument()}`.trim();
