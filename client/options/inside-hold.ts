// Inside a --hold, the held board takes the place of the default target.
import type { GivenOption } from '../../text/getopt.ts';
import { type Hold, holdFor } from '../runtime/holds.ts';
import { optionsWithRole } from './table.ts';

const CONNECTIONS: readonly string[] = optionsWithRole('connection');
/** The holding client is already doing what these ask for. */
const ONCE_PER_HOLD = ['hold', 'forward'];
const SERVES_FILES = /^(tftp|tftp-port|dhcp-tftp)$/;
/** What a lab's server would tell of its board. */
const DESCRIBES_BOARD =
  /^(stty|qemu|network|cpus|memory|gdb|uboot|barebox|reset-|prefix|grub|pulsar|pxelinux|extlinux|syslinux|copy|rsync-|concat)/;
export const QEMU = 'QEMU';

function describesBoard({ name }: GivenOption): boolean {
  return CONNECTIONS.includes(name) || DESCRIBES_BOARD.test(name);
}

/** The value of --ssh, or a like name for another kind of target. Undefined if none is named. */
export function connectionOf(options: readonly GivenOption[]): string | undefined {
  const last = options.findLast(({ name }) => CONNECTIONS.includes(name));
  if (!last) return options.some(({ name }) => name === 'qemu') ? QEMU : undefined;
  return last.name === 'ssh' ? String(last.value) : `--${last.name}=${last.value}`;
}

/** The options that runs inside a hold inherit, when no server describes the board. */
export function boardOptions(given: readonly GivenOption[]): GivenOption[] {
  const own = given.filter(describesBoard);
  return connectionOf(own) === undefined ? [...own, { name: 'qemu', value: '' }] : own;
}

/** The hold around us, if it has the board that these options name and is not on a server. */
export function localHoldFor(options: readonly GivenOption[]): Hold | undefined {
  const hold = holdFor([connectionOf(options) ?? '']);
  return hold?.local && hold;
}

/** Whether these options ask for something else than the held board. */
export function namesOtherTarget(options: readonly GivenOption[], { pool }: Hold): boolean {
  return (connectionOf(options) ?? pool.join()) !== pool.join();
}

/** `defaults` are the options of the named target that the hold was started with. */
export function heldTarget({ pool, local }: Hold, defaults: readonly GivenOption[]): GivenOption[] {
  const kept = defaults.filter(({ name }) => !ONCE_PER_HOLD.includes(name));
  if (local) {
    const inherited = local.options.map(({ name }) => name);
    const others = kept.filter(
      (one) =>
        !describesBoard(one) && !SERVES_FILES.test(one.name) && !inherited.includes(one.name),
    );
    return [...others, ...local.options];
  }
  // The server's options stand in the place of --ssh, so that must not move.
  return connectionOf(kept) === pool.join() ? kept : [...kept, { name: 'ssh', value: pool.join() }];
}
