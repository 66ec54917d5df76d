import {
  closeSync,
  constants,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { isatty, ReadStream } from 'node:tty';
import { spawnSync } from '../../../process/spawn.ts';
import { toolEnvironment } from '../../../process/tool.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus, labFault } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { requireTool, runTool } from '../../runtime/tools.ts';

/** Without clocal, a three-wire cable would have us wait for a carrier. */
const BASIC_FLAGS = ['raw', '-echo', 'clocal'];

/** Not all of these take the lock. Others, such as socat, may hold a line open and read nothing. */
const TERMINAL_PROGRAM =
  /^(picocom|tio|minicom|microcom|screen|cu|cat|c?kermit|putty|gtkterm|a?getty|.*miniterm|pyserial-minite)$/i;
/** A run that has just ended may still be closing the line. */
const LOCK_SECONDS = 0.5;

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

function readOr<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

/** The other programs of this name that have the device open, as far as we may look into them. */
function programsOn(device: string, wanted: RegExp): string[] {
  const path = realpathSync(device);
  // Each container numbers its own ptys, in a file system of its own.
  const isLine = (link: string): boolean =>
    readlinkSync(link) === path &&
    (!path.startsWith('/dev/pts/') || statSync(link).dev === statSync(path).dev);
  const pids = readOr(() => readdirSync('/proc'), []).filter((name) => /^\d+$/.test(name));
  return pids.flatMap((pid) => {
    const name = readOr(() => readFileSync(`/proc/${pid}/comm`, 'utf8').trim(), '');
    if (Number(pid) === process.pid || !wanted.test(name)) return [];
    const isOpen = readOr(() => readdirSync(`/proc/${pid}/fd`), []).some((descriptor) =>
      readOr(() => isLine(`/proc/${pid}/fd/${descriptor}`), false),
    );
    return isOpen ? `${name} (process ${pid})` : [];
  });
}

/**
 * Two readers each get a part of the output. Takes the lock that picocom and tio take, for as long
 * as `descriptor` is open. macOS has no flock.
 */
function refuseSharedLine(device: string, descriptor: number): void {
  const flock = spawnSync('flock', ['-w', String(LOCK_SECONDS), '3'], {
    stdio: ['ignore', 'ignore', 'ignore', descriptor],
  });
  const isLocked = flock.status === 1;
  const readers = programsOn(device, TERMINAL_PROGRAM);
  if (!isLocked && readers.length === 0) return;
  const others = (readers.length > 0 ? readers : programsOn(device, /./)).join(' and ');
  throw labFault(
    `${device} is in use by ${others || "another user's program"}, which would take a part of its output; end that first`,
  );
}

/** The stream is for writing too. The line never becomes our controlling terminal. */
export function openSerialLine(device: string, flags: readonly string[]): ReadStream {
  const lock = openDevice(device);
  let held: number | undefined;
  try {
    if (!isatty(lock)) throw new Failure(`${device} is not a serial line`, ExitStatus.usage);
    refuseSharedLine(device, lock);
    setUp(device, flags);
    held = openDevice(device);
    // The stream reopens the device for itself, so `held` is still ours to close.
    return new ReadStream(held).once('close', () => closeSync(lock));
  } catch (error) {
    closeSync(lock);
    throw error;
  } finally {
    if (held !== undefined) closeSync(held);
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
