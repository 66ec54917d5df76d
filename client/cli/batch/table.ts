// What a batch shows: a live table on a terminal, a line for each run elsewhere, and a last table.
import { MESSAGE_PREFIX, QUEUE_PLACE, WAITING } from '../../../shell/protocol.ts';
import { excerpt, printable } from '../../../text/printable.ts';
import { formatTable } from '../../../text/table.ts';
import type { Io } from '../../runtime/io.ts';
import { type Run, secondsOnBoard } from './run.ts';

const HEADING = ['NAME', 'VERDICT', 'CAUSE', 'BOARD', 'TIME'];
const CAUSE = HEADING.indexOf('CAUSE');
const SHORTEST_CAUSE = 20;
const REDRAW_MS = 200;
const WRAP = { off: '\x1b[?7l', on: '\x1b[?7h' };

function rowOf(run: Run): string[] {
  const { name, stage, board = '-', result } = run;
  if (stage === 'done' && result) {
    const time = run.board === undefined ? '-' : `${result.seconds.toFixed(1)}s`;
    return [name, result.verdict, printable(result.cause) || '-', board, time];
  }
  if (stage === 'running') return [name, stage, '-', board, `${secondsOnBoard(run).toFixed(0)}s`];
  return [name, stage === 'building' ? stage : 'waiting', printable(run.waitsFor ?? '-'), '-', '-'];
}

/** On a terminal, the causes give way so that the rest fits. */
function tableOf(runs: readonly Run[], columns: number | undefined): string {
  const rows = [HEADING, ...runs.map(rowOf)];
  if (!columns) return formatTable(rows);
  const widthOf = (column: number): number =>
    rows.reduce((width, row) => Math.max(width, printable(row[column] ?? '').length), 0);
  const others = HEADING.reduce((sum, _, at) => sum + (at === CAUSE ? 0 : widthOf(at) + 2), 0);
  const room = Math.max(SHORTEST_CAUSE, columns - others);
  const cut = (cause = ''): string => (cause.length > room ? excerpt(cause, room - 3) : cause);
  return formatTable(rows.map((row) => row.with(CAUSE, cut(row[CAUSE]))));
}

/** `30 of 30 runs: 28 passed, 2 failed` */
export function summaryOf(runs: readonly Run[]): string {
  const done = runs.filter(({ stage }) => stage === 'done');
  const counts = new Map([['passed', 0]]);
  for (const { result: { verdict = '' } = {} } of done)
    counts.set(verdict, (counts.get(verdict) ?? 0) + 1);
  const parts = [...counts].map(([verdict, count]) => `${count} ${verdict}`);
  return `${done.length} of ${runs.length} runs: ${parts.join(', ')}`;
}

export class Table {
  private readonly timer?: NodeJS.Timeout;
  private readonly told = new Set<string>();
  private linesDrawn = 0;

  constructor(
    private readonly io: Io,
    private readonly runs: readonly Run[],
  ) {
    if (io.stdout.isTTY && process.env.TERM !== 'dumb' && !io.isQuiet)
      this.timer = setInterval(() => this.draw(), REDRAW_MS).unref();
  }

  /** Without a live table, it tells only why a batch that has no board waits, and that once. */
  noteQueue(run: Run, line: string): void {
    const isObstacle = line.startsWith(WAITING);
    if (!isObstacle && !line.startsWith(QUEUE_PLACE)) return;
    const news = line.slice((isObstacle ? WAITING : MESSAGE_PREFIX).length);
    if (isObstacle || !run.waitsFor || run.waitsFor.startsWith('your place')) run.waitsFor = news;
    const hasBoard = this.runs.some(({ stage }) => stage === 'running');
    if (this.timer || hasBoard || this.told.has(news)) return;
    this.told.add(news);
    this.io.say(`waiting: ${news}`);
  }

  noteResult(run: Run): void {
    if (this.timer || !run.result) return;
    const { verdict, cause } = run.result;
    this.io.say(`${run.name}: ${verdict}${cause && `: ${cause}`}`);
  }

  end(): void {
    const { stdout } = this.io;
    clearInterval(this.timer);
    const done = this.runs.filter(({ stage }) => stage === 'done');
    stdout.write(this.erasure() + tableOf(done, stdout.isTTY ? stdout.columns : undefined));
  }

  /** What has scrolled off the screen cannot be redrawn, so it shows the runs that fit. */
  private draw(): void {
    const { stdout } = this.io;
    // ssh may be asking for a passphrase, until the first login is over.
    if (!this.runs.some(({ stage }) => ['waiting', 'running', 'done'].includes(stage))) return;
    const room = Math.max(1, (stdout.rows || 24) - 3);
    const begun = this.runs.filter(({ stage }) => stage !== 'new');
    const isDone = ({ stage }: Run): number => Number(stage === 'done');
    const shown = new Set(begun.toSorted((one, other) => isDone(other) - isDone(one)).slice(-room));
    const rows = begun.filter((run) => shown.has(run));
    const text = `${tableOf(rows, stdout.columns)}${summaryOf(this.runs)}\n`;
    stdout.write(`${this.erasure()}${WRAP.off}${text}${WRAP.on}`);
    this.linesDrawn = rows.length + 2;
  }

  private erasure(): string {
    return this.linesDrawn > 0 ? `\r\x1b[${this.linesDrawn}A\x1b[J` : '';
  }
}
