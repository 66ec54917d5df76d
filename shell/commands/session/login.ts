// A login without a command.
import { plainLine, preparePlainLine } from '../../console/plain-line.ts';
import { runConsole } from '../../console/run.ts';
import type { Request, TargetWork } from '../command.ts';
import { prepare as prepareConsole } from './console.ts';

export async function prepare(request: Request): Promise<TargetWork> {
  const [config] = await Promise.all([request.config(), preparePlainLine()]);
  if (config.commands.default_cmd === '') return prepareConsole(request);
  return (turn) => runConsole('default_cmd', config, turn, plainLine(turn));
}
