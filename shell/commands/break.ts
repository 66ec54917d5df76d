// break
import { requireCommand } from '../account/config.ts';
import { awaitHandover } from '../console/handover.ts';
import { sendBreak } from '../power/break.ts';
import { parseArguments, type Request, type TargetWork } from './command.ts';

export async function prepare(request: Request): Promise<TargetWork> {
  parseArguments(request, {});
  const config = await request.config();
  requireCommand(config, 'break_cmd');
  return async (lease) => {
    await awaitHandover(config, lease);
    lease.noteActivity();
    await sendBreak(config, lease);
    return 0;
  };
}
