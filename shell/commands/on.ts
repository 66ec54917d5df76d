// on
import { requireCommand } from '../account/config.ts';
import { switchOnFor } from '../console/handover.ts';
import { restoreForCaller } from '../console/restore.ts';
import { parseArguments, type Request, type TurnWork } from './command.ts';

export async function prepare(request: Request): Promise<TurnWork> {
  parseArguments(request, {});
  const config = await request.config();
  requireCommand(config, 'on_cmd');
  return async (turn) => {
    await restoreForCaller(config, turn);
    await switchOnFor(config, turn);
    return 0;
  };
}
