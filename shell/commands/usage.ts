// usage [--since DATE] [--json]
// Hours held and waited, by user and by board, from the boards' histories.
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import type { Caller } from '../account/caller.ts';
import { type HistoryEntry, readHistory } from '../account/history.ts';
import { boardsOf, ownBoardName } from '../account/membership.ts';
import { askBoard } from '../lab/as-board.ts';
import { fieldsOf, parseJson, vetWord } from '../lab/vet.ts';
import { parseArguments, type Request } from './command.ts';
import { readSince } from './since.ts';

const ANSWER_SECONDS = 60;
const SECONDS_IN_HOUR = 3600;
/** Keeps a made-up figure from turning a sum into Infinity. */
const LARGEST_AMOUNT = 1e9;

interface Totals {
  readonly turns: number;
  readonly hoursHeld: number;
  readonly hoursWaited: number;
}

interface UserUsage extends Totals {
  readonly user: string;
}

interface BoardUsage {
  readonly name: string;
  readonly faults: number;
  /** A user may appear many times. */
  readonly users: readonly UserUsage[];
}

/** The output of `usage --json`. */
interface Usage {
  readonly users: readonly UserUsage[];
  readonly boards: readonly (BoardUsage & Totals)[];
}

function amount(value: unknown): number {
  return typeof value === 'number' && value > 0 ? Math.min(value, LARGEST_AMOUNT) : 0;
}

function total(parts: readonly Totals[]): Totals {
  const sum = (field: keyof Totals): number =>
    Number(parts.reduce((soFar, part) => soFar + part[field], 0).toFixed(6));
  return { turns: sum('turns'), hoursHeld: sum('hoursHeld'), hoursWaited: sum('hoursWaited') };
}

/** Those who held longest come first. */
function byUser(parts: readonly UserUsage[]): UserUsage[] {
  const groups = new Map<string, UserUsage[]>();
  for (const part of parts) {
    const group = groups.get(part.user);
    if (group) group.push(part);
    else groups.set(part.user, [part]);
  }
  const users = [...groups].map(([user, group]) => ({ user, ...total(group) }));
  return users.sort((one, other) => other.hoursHeld - one.hoursHeld);
}

/** Of a turn or wait that began before `since`, only the later part counts. */
function usageIn(name: string, history: readonly HistoryEntry[], since?: Date): BoardUsage {
  const secondsIn = ({ time }: HistoryEntry): number =>
    since ? (Date.parse(time) - since.getTime()) / 1000 : Infinity;
  const entries = history.filter((entry) => secondsIn(entry) >= 0);
  const turns = entries.filter(({ action }) => action === 'hold' || action === 'release');
  const users = turns.map((entry) => ({
    user: entry.user,
    turns: entry.action === 'hold' ? 1 : 0,
    hoursHeld: Math.min(amount(entry.held), secondsIn(entry)) / SECONDS_IN_HOUR,
    hoursWaited: Math.min(amount(entry.waited), secondsIn(entry)) / SECONDS_IN_HOUR,
  }));
  return { name, faults: entries.filter(({ action }) => action === 'fault').length, users };
}

function sumUp(boards: readonly BoardUsage[]): Usage {
  return {
    users: byUser(boards.flatMap(({ users }) => users)),
    boards: boards.map(({ name, faults, users }) => ({
      name,
      ...total(users),
      faults,
      users: byUser(users),
    })),
  };
}

function vetUserUsage(value: unknown): UserUsage {
  const { user, turns, hoursHeld, hoursWaited } = fieldsOf(value);
  return {
    user: vetWord(user),
    turns: amount(turns),
    hoursHeld: amount(hoursHeld),
    hoursWaited: amount(hoursWaited),
  };
}

async function askBoardUsage(
  board: string,
  caller: Caller,
  since: Date | undefined,
): Promise<BoardUsage | Failure> {
  const words = ['usage', '--json', ...(since ? [`--since=${since.toISOString()}`] : [])];
  const { output, failure } = await askBoard({ board, caller, words }, { seconds: ANSWER_SECONDS });
  const { boards } = fieldsOf(parseJson(output));
  const { faults, users } = fieldsOf(fieldsOf(boards)[0]);
  if (!Array.isArray(users))
    return new Failure(`${board}: ${failure ?? 'its answer makes no sense'}`);
  return { name: board, faults: amount(faults), users: users.map(vetUserUsage) };
}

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
