// close BOARD REASON, and open BOARD
import { type Request, usageFailure } from '../command.ts';
import { runOnBoard } from './request.ts';

export async function run(request: Request): Promise<number> {
  const [board, ...reason] = request.args;
  const isClosing = request.name === 'close';
  if (board === undefined || isClosing !== reason.length > 0) throw usageFailure(request);
  await runOnBoard(request, board, reason);
  process.stdout.write(`${board} is ${isClosing ? 'closed' : 'open'}.\n`);
  return 0;
}
