// console
import { requireCommand } from '../../account/config.ts';
import { plainLine, preparePlainLine } from '../../console/plain-line.ts';
import { runConsole } from '../../console/run.ts';
import { parseArguments, type Request, type TargetWork } from '../command.ts';

export async function prepare(request: Request): Promise<TargetWork> {
  parseArguments(request, {});
  const [config] = await Promise.all([request.config(), preparePlainLine()]);
  requireCommand(config, 'console_cmd');
  return (turn) => runConsole('console_cmd', config, turn, plainLine(turn));
}
