// A local serial line. A USB adapter that the board powers comes and goes with the board.
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ReadStream } from 'node:tty';
import { causeOf, errorCode, Failure } from '../../../text/failure.ts';
import { onCleanup } from '../../ground/cleanup.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import { say } from '../../ground/messages.ts';
import type { Connection } from '../../options/requests/local.ts';
import { openSerialLine, sendBreak } from './serial-line.ts';
import type { Target, TargetConsole } from '../target.ts';

const DEFAULT_FLAGS = ['-crtscts', '-onlcr', '115200'];
const PLUG_IN_SECONDS = 10;
const POWER_CYCLE_SECONDS = 60;
const POLL_MS = 20;

function cannotOpen(device: string, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const advice = errorCode(error) === 'EACCES' ? '; join its group, usually dialout' : '';
  return new Failure(`cannot open ${device}: ${causeOf(error)}${advice}`, ExitStatus.labFault);
}

async function openConsole(connection: Connection): Promise<TargetConsole> {
  const { value: device, sttyFlags: flags = DEFAULT_FLAGS, isResetDue } = connection;
  const [input, output] = [new PassThrough(), new PassThrough()];
  let line: ReadStream | undefined;
  let isOver = false;
  onCleanup(() => {
    isOver = true;
    line?.destroy();
  });

  // Every error is retried: udev sets a new device's permissions a moment after it appears.
  const waitForLine = async (seconds: number): Promise<void> => {
    const giveUpAt = Date.now() + seconds * 1000;
    for (line = undefined; !line && !isOver;) {
      try {
        line = openSerialLine(device, flags);
      } catch (error) {
        if (Date.now() > giveUpAt) throw cannotOpen(device, error);
        await sleep(POLL_MS);
      }
    }
  };
  const relay = async (): Promise<undefined> => {
    while (!isOver) {
      if (!line) await waitForLine(POWER_CYCLE_SECONDS);
      const current = line;
      if (!current) break;
      input.pipe(current, { end: false }).pipe(output, { end: false });
      await new Promise((resolve) => current.on('error', resolve).once('end', resolve));
      input.unpipe(current);
      current.destroy();
      line = undefined;
      if (!isOver) say(`${device} is gone; waiting for it to come back`);
    }
  };

  try {
    line = openSerialLine(device, flags);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw cannotOpen(device, error);
    say(`waiting for ${device} to appear`);
    if (!isResetDue) await waitForLine(PLUG_IN_SECONDS);
  }
  const closed = relay()
    .catch((error: unknown) => cannotOpen(device, error))
    .finally(() => output.end());
  return { input, output, closed };
}

export function serialTarget(connection: Connection): Target {
  const { value: device } = connection;
  return { name: device, open: () => openConsole(connection), sendBreak: () => sendBreak(device) };
}
