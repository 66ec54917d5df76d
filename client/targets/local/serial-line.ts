import { closeSync, constants, openSync } from 'node:fs';
import { isatty, ReadStream } from 'node:tty';
import { spawnSync } from '../../../process/spawn.ts';
import { toolEnvironment } from '../../../process/tool.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { requireTool, runTool } from '../../runtime/tools.ts';

/** Without clocal, a three-wire cable would have us wait for a carrier. */
const BASIC_FLAGS = ['raw', '-echo', 'clocal'];

/** Node has no tcsendbreak. Perl is part of every Debian and macOS. */
const BREAK_ON_DESCRIPTOR_3 = ['perl', '-MPOSIX', '-e', 'tcsendbreak(3, 0) or die "$!\\n"'];

function openDevice(device: string): number {
  return openSync(device, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
}

function setUp(device: string, flags: readonly string[]): void {
  const select = process.platform === 'linux' ? '-F' : '-f';
  const stty = spawnSync(requireTool('stty'), [select, device, ...BASIC_FLAGS, ...flags], {
    encoding: 'utf8',
    env: toolEnvironment(),
  });
  if (stty.status === 0) return;
  const cause = stty.stderr.split('\n')[0];
  throw new Failure(`cannot set up ${device}: ${cause}; check --stty`, ExitStatus.usage);
}

/** Takes the lock that picocom and tio take, for as long as `descriptor` is open. macOS has no flock. */
function warnIfShared(scope: Scope, device: string, descriptor: number): void {
  const flock = spawnSync('flock', ['-n', '3'], {
    stdio: ['ignore', 'ignore', 'ignore', descriptor],
  });
  if (flock.status === 1)
    scope.io.warn(`another program has ${device} open, and will get part of its output`);
}

/** The stream is for writing too. The line never becomes our controlling terminal. */
export function openSerialLine(scope: Scope, device: string, flags: readonly string[]): ReadStream {
  const held = openDevice(device);
  try {
    if (!isatty(held)) throw new Failure(`${device} is not a serial line`, ExitStatus.usage);
    setUp(device, flags);
    // The stream reopens the device for itself, so `held` is still ours to close.
    const line = new ReadStream(held);
    const lock = openDevice(device);
    warnIfShared(scope, device, lock);
    return line.once('close', () => closeSync(lock));
  } finally {
    closeSync(held);
  }
}

export async function sendBreak(scope: Scope, device: string): Promise<void> {
  let descriptor: number;
  try {
    descriptor = openDevice(device);
  } catch (error) {
    throw new Failure(`cannot send a break to ${device}: ${causeOf(error)}`, ExitStatus.labFault);
  }
  await runTool(scope, BREAK_ON_DESCRIPTOR_3, {
    stdio: ['ignore', 'ignore', scope.io.stdio[2], descriptor],
    env: toolEnvironment(),
    label: `the break on ${device}`,
    failureStatus: ExitStatus.labFault,
  }).finally(() => closeSync(descriptor));
}
