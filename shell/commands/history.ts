// history [--json], and on a lab history [--json] [BOARD]
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { describeHappening, type HistoryEntry, readHistory } from '../account/history.ts';
import { scanSharedHistory } from '../account/history.ts';
import { numberIn, textIn } from '../account/turns.ts';
import { askBoard } from '../lab/as-board.ts';
import { fieldsOf, parseJson } from '../lab/vet.ts';
import { tell } from '../upload/tell.ts';
import { boardsAsked } from './boards-asked.ts';
import { parseArguments, type Request } from './command.ts';

const LIMITS = { seconds: 60, bytes: 128 << 20 };

/** On a lab, the entries of a board's history name it. */
type Entry = HistoryEntry & { readonly board?: string };

/** The board's admin may have made it up. */
function vetEntry(board: string, value: unknown): Entry {
  const { time, user, from, action, detail, label, waited, held, status } = fieldsOf(value);
  return {
    time: textIn(time),
    board,
    user: textIn(user),
    from: textIn(from),
    action: textIn(action),
    detail: detail === undefined ? undefined : textIn(detail),
    label: label === undefined ? undefined : textIn(label),
    waited: numberIn(waited) ?? undefined,
    held: numberIn(held) ?? undefined,
    status: numberIn(status) ?? undefined,
  };
}

async function historyOf(board: string, caller: Caller): Promise<Entry[] | Failure> {
  const copied = scanSharedHistory(board);
  if (copied) return Array.from(copied, (entry) => vetEntry(board, entry));
  const { output, failure } = await askBoard(
    { board, caller, words: ['history', '--json'] },
    LIMITS,
  );
  const entries = parseJson(output);
  if (Array.isArray(entries)) return entries.map((entry) => vetEntry(board, entry));
  return new Failure(`${board}: ${failure ?? 'its answer makes no sense'}`);
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const { values, positionals } = parseArguments(
    request,
    { json: { type: 'boolean' } },
    lab ? 1 : 0,
  );
  const [named] = positionals;
  const boards = lab ? boardsAsked(request, named) : [];
  const answers = await Promise.all(boards.map((board) => historyOf(board, caller)));
  const entries: Entry[] = [
    ...(named === undefined ? readHistory() : []),
    ...answers.flatMap((answer) => (answer instanceof Failure ? [] : answer)),
  ];
  if (lab) entries.sort((one, other) => Date.parse(one.time) - Date.parse(other.time));
  const rows = entries.map((entry) => {
    const { time, board = '', user, from, action } = entry;
    return [formatLocalTime(time), board, user, from, action, describeHappening(entry)];
  });
  const table = [['TIME', 'BOARD', 'USER', 'FROM', 'ACTION', 'DETAIL'], ...rows];
  const shown = lab ? table : table.map((row) => row.toSpliced(1, 1));
  process.stdout.write(values.json ? formatJson(entries) : formatTable(shown));
  const faults = answers.filter((answer) => answer instanceof Failure);
  tell(faults.map(({ message }) => message));
  return faults.length > 0 ? 1 : 0;
}
