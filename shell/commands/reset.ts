// reset
import { requireCommand } from '../account/config.ts';
import { resetFor } from '../console/handover.ts';
import { parseArguments, type Request, type TargetWork } from './command.ts';

export async function prepare(request: Request): Promise<TargetWork> {
  parseArguments(request, {});
  const config = await request.config();
  requireCommand(config, 'reset_cmd');
  return (lease) => resetFor(config, lease).then(() => 0);
}
