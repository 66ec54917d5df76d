// claim
// A client queues at several boards with this, and confirms only the first that it gets.
import { within } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import { readConfirmation } from '../confirmation.ts';
import { AVAILABLE } from '../protocol.ts';
import type { Request, TargetWork } from './command.ts';
import { prepare as prepareConsole } from './console.ts';

const CONFIRM_SECONDS = 30;

export async function prepare(request: Request): Promise<TargetWork> {
  const openConsole = await prepareConsole(request);
  return async (lease) => {
    process.stdout.write(`${AVAILABLE}\n`);
    const answer = Promise.race([readConfirmation(), lease.presence.ended]);
    const isConfirmed = await within(CONFIRM_SECONDS * 1000, answer);
    lease.presence.signal.throwIfAborted();
    if (!isConfirmed) throw new Failure(`claim needs a line of input within ${CONFIRM_SECONDS} s`);
    return openConsole(lease);
  };
}
