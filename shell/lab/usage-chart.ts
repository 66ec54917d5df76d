// How full the boards were, by day and by hour of the server's clock, in 80 columns of ASCII.
import { formatLocalTime } from '../../text/time.ts';
import { overlap, type Span, type Timeline } from './usage.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
/** A longer period gets a row for each week, and then for each month. */
const MAX_ROWS = 62;
const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];
const LABEL_WIDTH = 16;
/** By quarters of the boards. */
const SHADES = ['--', '++', '**', '##'];
const LEGEND = 'In use:  . none   -- to 25%   ++ to 50%   ** to 75%   ## more   xx all closed';

/** In milliseconds. `length` counts each board. */
interface Cell {
  length: number;
  busy: number;
  closed: number;
}

interface Row {
  /** By hour. One that a clock change skips has none, and one that it repeats is twice as long. */
  readonly cells: (Cell | undefined)[];
  gaveUp: number;
}

/** The part of one hour of the clock that lies in the period. */
interface Slice extends Span {
  readonly row: Row;
  readonly cell: Cell;
}

const dayOf = (time: Date): string => formatLocalTime(time.toISOString()).slice(0, 10);

function mondayOf(time: Date): Date {
  const day = time.getDate() - ((time.getDay() + 6) % 7);
  return new Date(time.getFullYear(), time.getMonth(), day, 12);
}

/** What a row stands for, the longest in days, and the name of the row that a time is in. */
const SCALES = [
  { heading: 'DAY', days: 1, nameOf: (time: Date) => `${WEEKDAYS[time.getDay()]} ${dayOf(time)}` },
  { heading: 'WEEK OF', days: 7, nameOf: (time: Date) => dayOf(mondayOf(time)) },
  { heading: 'MONTH', days: 30, nameOf: (time: Date) => dayOf(time).slice(0, 7) },
] as const;

/** Not every zone is a whole number of hours from UTC. */
function nextHour(time: Date): number {
  const intoHour = (time.getMinutes() * 60 + time.getSeconds()) * 1000 + time.getMilliseconds();
  return time.getTime() - intoHour + HOUR_MS;
}

/** The index of the first slice that ends after the time. */
function sliceAt(slices: readonly Slice[], time: number): number {
  let low = 0;
  let high = slices.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((slices[middle] as Slice).until <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function spread(slices: readonly Slice[], spans: readonly Span[], field: keyof Cell): void {
  for (const span of spans) {
    for (let index = sliceAt(slices, span.since); index < slices.length; index++) {
      const slice = slices[index] as Slice;
      if (slice.since >= span.until) break;
      slice.cell[field] += overlap(span, slice);
    }
  }
}

function shadeOf(cell: Cell | undefined): string {
  if (!cell) return '  ';
  if (cell.closed >= cell.length) return 'xx';
  const quarters = Math.min(SHADES.length, Math.ceil((SHADES.length * cell.busy) / cell.length));
  return SHADES[quarters - 1] ?? '. ';
}

/** Only nothing is 0%. */
export function formatShare(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${Math.round(Math.min(1, share) * 100)}%`;
}

function formatRow(name: string, { cells, gaveUp }: Row): string {
  const sum = (field: keyof Cell): number =>
    cells.reduce((soFar, cell) => soFar + (cell?.[field] ?? 0), 0);
  const shades = Array.from({ length: 24 }, (_, hour) => shadeOf(cells[hour])).join('');
  const used = formatShare(sum('busy') / sum('length')).padStart(6);
  return name.padEnd(LABEL_WIDTH) + shades + used + String(gaveUp || '').padStart(9);
}

/** Empty if there is nothing to draw. Of a period of many years, it has the last five. */
export function drawChart({ period, boards, busy, closed, gaveUpAt }: Timeline): string {
  const { until } = period;
  const scale =
    SCALES.find(({ days }) => until - period.since <= MAX_ROWS * days * DAY_MS) ?? SCALES[2];
  const start = Math.max(period.since, until - MAX_ROWS * scale.days * DAY_MS);
  if (boards === 0 || start >= until) return '';
  const rows = new Map<string, Row>();
  const slices: Slice[] = [];
  for (let since = start; since < until;) {
    const time = new Date(since);
    const name = scale.nameOf(time);
    const row = rows.get(name) ?? { cells: [], gaveUp: 0 };
    rows.set(name, row);
    const cell = (row.cells[time.getHours()] ??= { length: 0, busy: 0, closed: 0 });
    const end = Math.min(nextHour(time), until);
    cell.length += boards * (end - since);
    slices.push({ since, until: end, row, cell });
    since = end;
  }
  spread(slices, busy, 'busy');
  spread(slices, closed, 'closed');
  for (const time of gaveUpAt) {
    const slice = time >= start && slices[sliceAt(slices, time)];
    if (slice) slice.row.gaveUp++;
  }
  const hours = [0, 3, 6, 9, 12, 15, 18, 21].map((hour) => String(hour).padEnd(6)).join('');
  const heading = `${scale.heading.padEnd(LABEL_WIDTH)}${hours}  USED  GAVE UP`;
  const lines = [heading, ...Array.from(rows, ([name, row]) => formatRow(name, row)), LEGEND];
  return lines.map((line) => `${line.trimEnd()}\n`).join('');
}
