// usage [--since=TIME] [--until=TIME] [--json]
import { Failure } from '../../text/failure.ts';
import { formatFitted } from '../../text/fit.ts';
import { formatJson } from '../../text/json.ts';
import { requestsIn } from '../../text/status.ts';
import { formatTable } from '../../text/table.ts';
import { formatLength, formatLocalTime } from '../../text/time.ts';
import type { Caller } from '../account/caller.ts';
import { closedReason } from '../account/closure.ts';
import { isEntry, scanHistory, scanSharedHistory } from '../account/history.ts';
import { askBoard } from '../lab/as-board.ts';
import { readPublished } from '../lab/probe.ts';
import { readQueues } from '../lab/status.ts';
import { drawChart, formatShare } from '../lab/usage-chart.ts';
import { type AccountHistory, type Timeline, type Totals } from '../lab/usage.ts';
import { type Usage, UsageTally } from '../lab/usage.ts';
import { parseJson } from '../lab/vet.ts';
import { sharedQueueOf } from '../queue/queue-folder.ts';
import { findHolder } from '../queue/survey.ts';
import { boardsAsked } from './boards-asked.ts';
import { parseArguments, type Request } from './command.ts';
import { PERIOD_FLAGS, readPeriod } from './period.ts';

const FLAGS = { ...PERIOD_FLAGS, json: { type: 'boolean' } } as const;
const LIMITS = { seconds: 60, bytes: 64 << 20 };

// These two ask for the holder first, so that a turn which ends meanwhile has its end in the history.
async function ownHistory(name: string): Promise<AccountHistory> {
  const holder = (await findHolder())?.user;
  return { name, holder, entries: scanHistory(), isOpen: closedReason() === null };
}

async function historyOfBoard(name: string, caller: Caller): Promise<AccountHistory | Failure> {
  const holder = (await findHolder(sharedQueueOf(name)))?.user;
  let entries = scanSharedHistory(name);
  if (!entries) {
    const words = ['history', '--json'];
    const { output, failure } = await askBoard({ board: name, caller, words }, LIMITS);
    const answer = parseJson(output);
    if (!Array.isArray(answer))
      return new Failure(`${name}: ${failure ?? 'its answer makes no sense'}`);
    entries = answer.filter(isEntry);
  }
  return { name, holder, entries, isOpen: readPublished(name)?.closed === null };
}

/** When each of those came who wait now. */
async function readArrivals(boards: readonly string[], caller: Caller): Promise<number[]> {
  const queues = await readQueues(caller, {});
  const shown = boards.map((name) => ({ name, ...queues.at(name) }));
  const requests = requestsIn({ boards: shown, queue: queues.lab });
  return requests.map(({ sessions }) => Date.parse(sessions[0].since));
}

function formatFigures(usage: Usage): string {
  const length = (seconds: number | null): string =>
    seconds === null ? '-' : formatLength(seconds);
  return formatTable([
    ['Board time used:', formatShare(usage.busyShare)],
    ['Median wait:', length(usage.medianWaitSeconds)],
    ['Longest wait:', length(usage.longestWaitSeconds)],
    ['Longest queue:', String(usage.longestQueue)],
    ['Gave up:', String(usage.gaveUp)],
    ['Closed:', `${usage.hoursClosed.toFixed(2)} board hours`],
  ]);
}

function formatUsage(usage: Usage, timeline: Timeline): string {
  const { since, until, users, boards } = usage;
  const heading = ['TURNS', 'HOURS_HELD', 'HOURS_WAITED'];
  const cells = ({ turns, hoursHeld, hoursWaited }: Totals): string[] => [
    String(turns),
    hoursHeld.toFixed(2),
    hoursWaited.toFixed(2),
  ];
  const userRows = users.map((one) => [one.user, ...cells(one)]);
  const boardRows = boards.map((one) => [one.name, ...cells(one), String(one.faults)]);
  const count = `${boards.length} ${boards.length === 1 ? 'board' : 'boards'}`;
  const parts = [
    `${count}, from ${formatLocalTime(since)} until ${formatLocalTime(until)}\n`,
    drawChart(timeline),
    formatFigures(usage),
    formatFitted(['USER', ...heading], userRows),
    formatFitted(['BOARD', ...heading, 'FAULTS'], boardRows),
  ];
  return parts.filter(Boolean).join('\n');
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const { values } = parseArguments(request, FLAGS);
  const period = readPeriod(values);
  const boards = boardsAsked(request);
  const [arrivals, ...answers] = await Promise.all([
    readArrivals(boards, caller),
    ...boards.map((name) => (lab === undefined ? ownHistory(name) : historyOfBoard(name, caller))),
  ]);
  const tally = new UsageTally(period, Date.now());
  for (const answer of answers) if (!(answer instanceof Failure)) tally.addBoard(answer);
  if (lab !== undefined) tally.addLab({ name: lab, entries: scanHistory() });
  for (const arrival of arrivals) tally.addWaiter(arrival);
  const { usage, timeline } = tally.sumUp();
  process.stdout.write(values.json ? formatJson(usage) : formatUsage(usage, timeline));
  const failures = answers.filter((answer) => answer instanceof Failure);
  if (failures.length === 0) return 0;
  throw new Failure(`these figures lack ${failures.map(({ message }) => message).join('; ')}`);
}
