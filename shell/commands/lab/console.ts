// console [--tag=NAME]..., and a login
import { takeBoard } from '../../lab/take-board.ts';
import { COMMAND, MESSAGE_PREFIX } from '../../protocol.ts';
import { textWaitReport } from '../../queue/wait-report.ts';
import { parseArguments, type Request } from '../command.ts';
import { labOfRequest, FILTER_FLAGS } from './request.ts';

export function run(request: Request): Promise<number> {
  const { tag: tags = [], skip = [] } = parseArguments(request, FILTER_FLAGS).values;
  const report = textWaitReport(process.stdout);
  return takeBoard({
    lab: labOfRequest(request),
    caller: request.caller,
    filter: { tags, skip },
    words: request.name === COMMAND.console ? [COMMAND.console] : [],
    report,
    onBoard(board) {
      report.onTurn();
      process.stdout.write(`${MESSAGE_PREFIX}your board is ${board}\n`);
    },
  });
}
