// close REASON
// Waiting users are sent away. The holder may finish, unless `kick` follows.
import { closeBoard } from '../queue/service.ts';
import { type Request, usageFailure } from './command.ts';

export async function run(request: Request): Promise<number> {
  const reason = request.args.join(' ');
  if (reason === '') throw usageFailure(request);
  await closeBoard(request.caller, { reason, by: 'admin' });
  process.stdout.write('The board is closed to all but admins.\n');
  return 0;
}
