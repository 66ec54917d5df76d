// console
import { plainLine, preparePlainLine } from '../../console/plain-line.ts';
import { requireConsoleFor, runConsole } from '../../console/run.ts';
import { parseArguments, type Request, type TurnWork } from '../command.ts';

export async function prepare(request: Request): Promise<TurnWork> {
  parseArguments(request, {});
  const [config] = await Promise.all([request.config(), preparePlainLine()]);
  await requireConsoleFor(request.caller, config);
  return (turn) => runConsole('console_cmd', config, turn, plainLine(turn));
}
