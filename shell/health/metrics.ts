// A lab's or a board's status in Prometheus's text format. It names no user.
import { readCount } from '../account/counts.ts';
import type { BoardStatus, BoardUser, LabStatus } from '../protocol.ts';

const STATES = ['free', 'busy', 'closed'] as const;

type Sample = [labels: Record<string, string>, value: number];

function formatSample(name: string, [labels, value]: Sample): string {
  const pairs = Object.entries(labels).map(
    ([label, text]) => `${label}="${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return `${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
}

function formatMetric(shortName: string, help: string, samples: readonly Sample[]): string {
  const name = `novaboot_${shortName}`;
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  const lines = samples.map((sample) => formatSample(name, sample));
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function stateOf({ closed, holder }: BoardStatus): (typeof STATES)[number] {
  if (closed !== null) return 'closed';
  return holder ? 'busy' : 'free';
}

/** A lab's waiter also stands in the queue of each board that suits it. */
function waitersIn({ boards, queue }: LabStatus): BoardUser[] {
  const keyOf = ({ user, since }: BoardUser): string => `${since} ${user}`;
  const ofLab = new Set(queue.map(keyOf));
  return [...queue, ...boards.flatMap((board) => board.queue.filter((w) => !ofLab.has(keyOf(w))))];
}

export function formatMetrics(status: LabStatus): string {
  const { boards } = status;
  const waiters = waitersIn(status);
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
  return [
    formatMetric('boards', 'Boards in each state.', byState),
    formatMetric('board_closed', 'Whether the board is closed.', closed),
    formatMetric('waiters', 'Sessions that wait for a board.', [[{}, waiters.length]]),
    formatMetric('longest_wait_seconds', 'How long the earliest waiter has waited.', [
      [{}, (now - earliest) / 1000],
    ]),
    formatMetric('turns_total', 'Turns that have begun.', turns),
    formatMetric('faults_total', 'Lab faults that turns have met.', faults),
  ].join('');
}
