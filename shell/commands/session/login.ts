// A login without a command.
import { plainLine, preparePlainLine } from '../../console/plain-line.ts';
import { requireConsoleFor, runConsole } from '../../console/run.ts';
import type { Request, TurnWork } from '../command.ts';
import { prepare as prepareConsole } from './console.ts';

export async function prepare(request: Request): Promise<TurnWork> {
  const [config] = await Promise.all([request.config(), preparePlainLine()]);
  if (config.commands.default_cmd.trim() === '') return prepareConsole(request);
  await requireConsoleFor(request.caller, config, 'default_cmd');
  return (turn) => runConsole('default_cmd', config, turn, plainLine(turn));
}
