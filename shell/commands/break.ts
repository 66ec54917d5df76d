// break
import { requireCommand } from '../account/config.ts';
import { awaitHandover } from '../console/handover.ts';
import { sendBreak } from '../power/break.ts';
import { parseArguments, type Request, type TurnWork } from './command.ts';

export async function prepare(request: Request): Promise<TurnWork> {
  parseArguments(request, {});
  const config = await request.config();
  requireCommand(config, 'break_cmd');
  return async (turn) => {
    await awaitHandover(config, turn);
    turn.noteActivity();
    await sendBreak(config, turn);
    return 0;
  };
}
