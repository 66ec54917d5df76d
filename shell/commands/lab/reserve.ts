// reserve BOARD USER|@GROUP FROM UNTIL
import { printable } from '../../../text/printable.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';
import { runOnBoard } from './request.ts';

export async function run(request: Request): Promise<number> {
  const [board, ...words] = parseArguments(request, {}, 4).positionals;
  if (board === undefined || words.length < 3) throw usageFailure(request);
  const output = await runOnBoard(request, board, words);
  process.stdout.write(output.split('\n').map(printable).join('\n'));
  return 0;
}
