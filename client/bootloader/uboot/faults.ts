// What went wrong with a command before the boot, and whose fault it is.
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { quotable } from '../../console/escapes.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import { lacksLease, lastWords, needsDownload, whyNotLoaded } from './evidence.ts';
import type { Machine, Stop } from './machine/machine.ts';
import { DOWNLOAD_ERROR } from './machine/signs.ts';

export const LATE_RESET = ', probably from a reset that came late';

/** In seconds. */
export interface Bounds {
  readonly silence: number;
  readonly limit: number;
}

interface Exchange {
  readonly answer: string;
  /** Set if the prompt did not come back. */
  readonly stop?: Stop;
  readonly bounds: Bounds;
}

function labFault(message: string): Failure {
  return new Failure(message, ExitStatus.labFault);
}

export function restartFailure({ stop, reader }: Machine, task: string): Failure {
  const cause =
    stop?.fault === 'crashed'
      ? `U-Boot crashed during ${task}`
      : `the board restarted during ${task}${reader.isResetUnseen ? LATE_RESET : ''}`;
  return labFault(`${cause}: ${quotable(stop?.line ?? '')}`);
}

export function commandFailure(
  command: string,
  { answer, stop, bounds }: Exchange,
  lateStatus: number,
): Failure | undefined {
  const quoted = `"${excerpt(command)}"`;
  if (lacksLease(command, answer))
    return labFault(`no DHCP lease came for ${quoted}: ${lastWords(answer)}`);
  const why = needsDownload(command, answer) && whyNotLoaded(answer, undefined);
  if (why) return labFault(`${quoted} has loaded nothing: ${why}`);
  if (!stop) return undefined;
  const hint = stop.line === '> ' ? '; it waits for a closing quote' : '';
  const waited = stop.fault === 'silence' ? bounds.silence : bounds.limit;
  return new Failure(`U-Boot did not finish ${quoted} within ${waited} s${hint}`, lateStatus);
}

function whyStopped({ fault }: Stop, { answer, bounds }: Exchange): string | undefined {
  if (fault === 'autobooted') return 'it started the file by itself; set autostart to no';
  if (DOWNLOAD_ERROR.test(answer)) return lastWords(answer);
  if (fault === 'silence') return `no progress for ${bounds.silence} s`;
  return `not done within ${bounds.limit} s; --uboot-timeout sets that limit`;
}

export function downloadFailure(
  file: string,
  size: number | undefined,
  exchange: Exchange,
): Failure | undefined {
  const { stop, answer } = exchange;
  const why = stop ? whyStopped(stop, exchange) : whyNotLoaded(answer, size);
  return stop || why ? labFault(`U-Boot cannot load ${file}: ${why}`) : undefined;
}
