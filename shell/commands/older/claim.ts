// claim
// The first release's client queues at several boards with this, and confirms only the first that it gets.
import { within } from '../../../process/deadline.ts';
import { Failure } from '../../../text/failure.ts';
import { AVAILABLE } from '../../protocol.ts';
import type { Request, TargetWork } from '../command.ts';
import { prepare as prepareConsole } from '../session/console.ts';
import { CONFIRM_SECONDS } from '../session/session.ts';

/** False if the input ends first. What follows the line is left for the console. */
function readLine(): Promise<boolean> {
  const { stdin } = process;
  return new Promise((resolve) => {
    const take = (chunk: Buffer): void => {
      const lineEnd = chunk.indexOf('\n');
      if (lineEnd < 0) return;
      stdin
        .off('data', take)
        .pause()
        .unshift(chunk.subarray(lineEnd + 1));
      resolve(true);
    };
    stdin
      .on('data', take)
      .on('end', () => resolve(false))
      .on('error', () => resolve(false));
  });
}

export async function prepare(request: Request): Promise<TargetWork> {
  const openConsole = await prepareConsole(request);
  return async (turn) => {
    process.stdout.write(`${AVAILABLE}\n`);
    const answer = Promise.race([readLine(), turn.presence.ended]);
    const isConfirmed = await within(CONFIRM_SECONDS * 1000, answer);
    turn.presence.signal.throwIfAborted();
    if (!isConfirmed) throw new Failure(`claim needs a line of input within ${CONFIRM_SECONDS} s`);
    return openConsole(turn);
  };
}
