// Inside a --hold, the held board takes the place of the default target.
import type { GivenOption } from '../../text/getopt.ts';
import type { Hold } from '../ground/holds.ts';
import { optionsWithRole } from './table.ts';

const TARGETS: readonly string[] = [...optionsWithRole('connection'), 'qemu'];
/** The holding client is already doing what these ask for. */
const ONCE_PER_HOLD = ['hold', 'forward'];

function lastSsh(options: readonly GivenOption[]): unknown {
  return options.findLast(({ name }) => name === 'ssh')?.value;
}

/** Whether these options ask for something else than the held board. */
export function namesOtherTarget(options: readonly GivenOption[], { pool }: Hold): boolean {
  const ssh = lastSsh(options);
  return ssh === undefined
    ? options.some(({ name }) => TARGETS.includes(name))
    : ssh !== pool.join();
}

/** `defaults` are the options of the named target that the hold was started with. */
export function heldTarget(hold: Hold, defaults: readonly GivenOption[]): GivenOption[] {
  const kept = defaults.filter(({ name }) => !ONCE_PER_HOLD.includes(name));
  const ssh = { name: 'ssh', value: hold.pool.join() };
  // The server's options stand in the place of --ssh, so that must not move.
  return lastSsh(kept) === ssh.value ? kept : [...kept, ssh];
}
