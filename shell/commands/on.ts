// on
import { requireCommand } from '../account/config.ts';
import { switchOnFor } from '../console/handover.ts';
import { parseArguments, type Request, type TargetWork } from './command.ts';

export async function prepare(request: Request): Promise<TargetWork> {
  parseArguments(request, {});
  const config = await request.config();
  requireCommand(config, 'on_cmd');
  return (lease) => switchOnFor(config, lease).then(() => 0);
}
