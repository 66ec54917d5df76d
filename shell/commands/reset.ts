// reset [--standby]
// A client starts the standby during its upload, so that the reset follows without a delay.
import { Failure } from '../../text/failure.ts';
import { runAction } from '../action.ts';
import { requireCommand } from '../config.ts';
import { readConfirmation } from '../confirmation.ts';
import { parseArguments, type Request, type TargetWork } from './command.ts';

export async function prepare(request: Request): Promise<TargetWork> {
  const { standby } = parseArguments(request, { standby: { type: 'boolean' } }).values;
  const config = await request.config();
  requireCommand(config, 'reset_cmd');
  if (standby && !(await readConfirmation())) throw new Failure('not reset: no line of input came');
  return (lease) => runAction(config, 'reset_cmd', lease.presence.ended).then(() => 0);
}
