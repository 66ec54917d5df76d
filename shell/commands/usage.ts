// usage [--since DATE] [--json]
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { readHistory } from '../account/history.ts';
import { boardsOf, ownBoardName } from '../account/membership.ts';
import {
  askBoardUsage,
  type BoardUsage,
  sumUp,
  type Totals,
  type Usage,
  usageIn,
} from '../lab/usage.ts';
import { parseArguments, type Request } from './command.ts';
import { readSince } from './since.ts';

function formatUsage({ users, boards }: Usage): string {
  const heading = ['TURNS', 'HOURS_HELD', 'HOURS_WAITED'];
  const cells = ({ turns, hoursHeld, hoursWaited }: Totals): string[] => [
    String(turns),
    hoursHeld.toFixed(2),
    hoursWaited.toFixed(2),
  ];
  const userRows = users.map((one) => [one.user, ...cells(one)]);
  const boardRows = boards.map((one) => [one.name, ...cells(one), String(one.faults)]);
  return [
    formatTable([['USER', ...heading], ...userRows]),
    formatTable([['BOARD', ...heading, 'FAULTS'], ...boardRows]),
  ].join('\n');
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const { values } = parseArguments(request, {
    since: { type: 'string' },
    json: { type: 'boolean' },
  });
  const since = values.since === undefined ? undefined : readSince(values.since);
  const answers: (BoardUsage | Failure)[] =
    lab === undefined
      ? [usageIn(ownBoardName(), readHistory(), since)]
      : await Promise.all(boardsOf(lab).map((board) => askBoardUsage(board, caller, since)));
  const usage = sumUp(answers.flatMap((answer) => (answer instanceof Failure ? [] : answer)));
  process.stdout.write(values.json ? formatJson(usage) : formatUsage(usage));
  const failures = answers.filter((answer) => answer instanceof Failure);
  if (failures.length === 0) return 0;
  throw new Failure(`these figures lack ${failures.map(({ message }) => message).join('; ')}`);
}
