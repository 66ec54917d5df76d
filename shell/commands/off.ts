// off
import { requireCommand } from '../account/config.ts';
import { switchPower } from '../power/switch.ts';
import { parseArguments, type Request, type TurnWork } from './command.ts';

export async function prepare(request: Request): Promise<TurnWork> {
  parseArguments(request, {});
  const config = await request.config();
  requireCommand(config, 'off_cmd');
  return (turn) => switchPower('off', config, turn).then(() => 0);
}
