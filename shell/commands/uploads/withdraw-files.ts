// withdraw-files PID
import { withdrawAfter } from '../../upload/turn.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';

export async function run(request: Request): Promise<number> {
  const [pid = ''] = parseArguments(request, {}, 1).positionals;
  if (request.caller.from !== 'local' || !/^\d+$/.test(pid)) throw usageFailure(request);
  await withdrawAfter(Number(pid));
  return 0;
}
