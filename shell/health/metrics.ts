// A lab's or a board's status in Prometheus's text format. It names no user.
import { requestsIn } from '../../text/status.ts';
import { readCount, readTimes, type Times, WAIT_BOUNDS } from '../account/counts.ts';
import type { BoardStatus, LabStatus } from '../protocol.ts';

const STATES = ['free', 'busy', 'closed'] as const;

type Sample = [labels: Record<string, string>, value: number];

function formatSample(name: string, [labels, value]: Sample): string {
  const pairs = Object.entries(labels).map(
    ([label, text]) => `${label}="${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return `${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
}

function headOf(name: string, help: string, type: string): string {
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
}

function formatMetric(shortName: string, help: string, samples: readonly Sample[]): string {
  const name = `novaboot_${shortName}`;
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  const lines = samples.map((sample) => formatSample(name, sample));
  return headOf(name, help, type) + lines.join('');
}

function stateOf({ closed, holder, keptFor }: BoardStatus): (typeof STATES)[number] {
  if (closed !== null) return 'closed';
  return holder || keptFor ? 'busy' : 'free';
}

function formatWaits(boards: readonly (readonly [board: string, times: Times])[]): string {
  const name = 'novaboot_wait_seconds';
  const lines = boards.flatMap(([board, { waits, waitSeconds }]) => [
    ...WAIT_BOUNDS.map((bound, index) => {
      const le = bound === Infinity ? '+Inf' : String(bound);
      return formatSample(`${name}_bucket`, [{ board, le }, waits[index] ?? 0]);
    }),
    formatSample(`${name}_sum`, [{ board }, waitSeconds]),
    formatSample(`${name}_count`, [{ board }, waits.at(-1) ?? 0]),
  ]);
  return headOf(name, 'How long turns were waited for.', 'histogram') + lines.join('');
}

export function formatMetrics(status: LabStatus): string {
  const { boards } = status;
  const waiters = requestsIn(status).map(({ sessions }) => sessions[0]);
  const now = Date.now();
  const earliest = waiters.reduce((time, { since }) => Math.min(time, Date.parse(since)), now);
  const byState = STATES.map((state): Sample => [
    { state },
    boards.filter((board) => stateOf(board) === state).length,
  ]);
  const byBoard = (valueOf: (board: (typeof boards)[number]) => number): Sample[] =>
    boards.map((board) => [{ board: board.name }, valueOf(board)]);
  const closed = byBoard((board) => Number(stateOf(board) === 'closed'));
  const turns = byBoard(({ name }) => readCount(name, 'turns'));
  const faults = byBoard(({ name }) => readCount(name, 'faults'));
  const times = boards.map(({ name }) => [name, readTimes(name)] as const);
  const busy = times.map(([board, { busySeconds }]): Sample => [{ board }, busySeconds]);
  return [
    formatMetric('boards', 'Boards in each state.', byState),
    formatMetric('board_closed', 'Whether the board is closed.', closed),
    formatMetric('waiters', 'Sessions and jobs that wait.', [[{}, waiters.length]]),
    formatMetric('longest_wait_seconds', 'How long the earliest waiter has waited.', [
      [{}, (now - earliest) / 1000],
    ]),
    formatMetric('turns_total', 'Turns that have begun.', turns),
    formatMetric('faults_total', 'Lab faults that turns have met.', faults),
    formatMetric('busy_seconds_total', 'The length of the turns that have ended.', busy),
    formatWaits(times),
  ].join('');
}
