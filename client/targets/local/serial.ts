// A local serial line. A USB adapter that the board powers comes and goes with the board.
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ReadStream } from 'node:tty';
import { causeOf, errorCode, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { LocalConsole } from '../../options/requests/local.ts';
import type { Target, TargetConsole } from '../target.ts';
import { openSerialLine, sendBreak } from './serial-line.ts';

const DEFAULT_FLAGS = ['-crtscts', '-onlcr', '115200'];
const PLUG_IN_SECONDS = 10;
const POWER_CYCLE_SECONDS = 60;
const POLL_MS = 20;

function cannotOpen(device: string, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const advice = errorCode(error) === 'EACCES' ? '; join its group, usually dialout' : '';
  return new Failure(`cannot open ${device}: ${causeOf(error)}${advice}`, ExitStatus.labFault);
}

async function openConsole(scope: Scope, request: LocalConsole): Promise<TargetConsole> {
  const { value: device, sttyFlags: flags = DEFAULT_FLAGS, isResetDue } = request;
  const input = new PassThrough();
  const output = new PassThrough();
  let line: ReadStream | undefined;
  scope.defer(() => line?.destroy());

  // Every error is retried: udev sets a new device's permissions a moment after it appears.
  const waitForLine = async (seconds: number): Promise<void> => {
    const giveUpAt = performance.now() + seconds * 1000;
    for (line = undefined; !line && !scope.signal.aborted;) {
      try {
        line = openSerialLine(device, flags);
      } catch (error) {
        if (performance.now() > giveUpAt) throw cannotOpen(device, error);
        await sleep(POLL_MS);
      }
    }
  };
  const relay = async (): Promise<undefined> => {
    while (!scope.signal.aborted) {
      if (!line) await waitForLine(POWER_CYCLE_SECONDS);
      const current = line;
      if (!current) break;
      input.pipe(current, { end: false }).pipe(output, { end: false });
      await new Promise((resolve) => current.on('error', resolve).once('end', resolve));
      input.unpipe(current);
      current.destroy();
      line = undefined;
      if (!scope.signal.aborted) scope.io.say(`${device} is gone; waiting for it to come back`);
    }
  };

  try {
    line = openSerialLine(device, flags);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw cannotOpen(device, error);
    scope.io.say(`waiting for ${device} to appear`);
    if (!isResetDue) await waitForLine(PLUG_IN_SECONDS);
  }
  const closed = relay()
    .catch((error: unknown) => cannotOpen(device, error))
    .finally(() => output.end());
  return { input, output, closed };
}

export function serialTarget(scope: Scope, request: LocalConsole): Target {
  const { value: device } = request;
  return {
    name: device,
    open: () => openConsole(scope, request),
    sendBreak: () => sendBreak(scope, device),
  };
}
