// open
import { openBoard } from '../queue/service.ts';
import { parseArguments, type Request } from './command.ts';

export async function run(request: Request): Promise<number> {
  parseArguments(request, {});
  await openBoard(request.caller);
  process.stdout.write('The board is open.\n');
  return 0;
}
