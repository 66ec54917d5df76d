// How long work is going: a bar on a terminal, and a line now and then elsewhere. Short work shows
// nothing.
import { formatBytes } from '../../text/bytes.ts';
import { printable } from '../../text/printable.ts';
import type { Io } from './io.ts';

const FIRST_BAR_MS = 1000;
const REDRAW_MS = 200;
const LOG_LINE_MS = 5000;
/** The rate is that of about this long, so that it follows a line that slows down. */
const RATE_MS = 5000;
const BAR_COLUMNS = { least: 10, most: 30 };
const LEAST_TITLE_COLUMNS = 12;

/** A terminal has one bar. It belongs to the work that drew first, until that ends. */
const drawing = new WeakMap<Io, Progress>();

function formatTimeLeft(exact: number): string {
  const seconds = Math.ceil(exact);
  if (seconds < 100) return `${seconds} s left`;
  return seconds < 6000
    ? `${Math.round(seconds / 60)} min left`
    : `${(seconds / 3600).toFixed(1)} h left`;
}

/** No character is wider than two columns. */
function widthOf(characters: readonly string[]): number {
  return characters.reduce((sum, character) => sum + (character < '\u1100' ? 1 : 2), 0);
}

/** Keeps the end, where a path has its file's name. */
function shorten(text: string, columns: number): string[] {
  const characters = Array.from(text);
  if (widthOf(characters) <= columns) return characters;
  while (characters.length > 0 && widthOf(characters) > columns - 3) characters.shift();
  return ['...'.slice(0, Math.max(0, columns)), ...characters].flatMap((part) => Array.from(part));
}

export class Progress {
  private readonly startedAt = performance.now();
  private readonly samples = [{ at: this.startedAt, done: 0 }];
  private readonly timer = setInterval(() => this.show(), REDRAW_MS).unref();
  private nextShowAt: number;
  private hasShown = false;
  private done = 0;

  /** `total` is in bytes, and 0 while it is not known. Call `finish` or `stop` in the end. */
  constructor(
    private readonly io: Io,
    private readonly title: string,
    public total: number = 0,
  ) {
    this.nextShowAt = this.startedAt + (io.stderr.isTTY ? FIRST_BAR_MS : LOG_LINE_MS);
  }

  add(bytes: number): void {
    this.set(this.done + bytes);
  }

  set(done: number): void {
    this.done = done;
    // Work that never yields gives the timer no chance.
    this.show();
  }

  /** The work has succeeded. If it was long, one line sums it up. */
  finish(): void {
    this.stop();
    if (!this.hasShown) return;
    const seconds = (performance.now() - this.startedAt) / 1000;
    const rate = `${formatBytes(this.done / seconds)}/s`;
    const amount = this.done > 0 ? formatBytes(this.done) : 'done';
    const sum = `${amount} in ${seconds.toFixed(1)} s`;
    this.io.say(`${this.title}: ${this.done > 0 ? `${sum} (${rate})` : sum}`);
  }

  stop(): void {
    clearInterval(this.timer);
    this.nextShowAt = Infinity;
    if (drawing.get(this.io) !== this) return;
    drawing.delete(this.io);
    this.io.eraseBar();
  }

  private show(): void {
    const now = performance.now();
    if (now < this.nextShowAt) return;
    const { io } = this;
    this.nextShowAt = now + (io.stderr.isTTY ? REDRAW_MS : LOG_LINE_MS);
    this.hasShown = true;
    const figures = this.figures(now);
    if (!io.stderr.isTTY) return io.say(`${this.title}: ${figures}`);
    if (!drawing.has(io)) drawing.set(io, this);
    if (drawing.get(io) === this) io.drawBar(this.bar(figures));
  }

  private get share(): number | undefined {
    return this.total > 0 && this.done <= this.total ? this.done / this.total : undefined;
  }

  private figures(now: number): string {
    const { samples, done, total, share } = this;
    while ((samples[1]?.at ?? now) <= now - RATE_MS) samples.shift();
    const [since = { at: 0, done: 0 }] = samples;
    samples.push({ at: now, done });
    if (done === 0 && share === undefined) return `${Math.floor((now - this.startedAt) / 1000)} s`;
    const rate = Math.max(0, (1000 * (done - since.done)) / (now - since.at));
    const speed = `${formatBytes(rate)}/s`;
    if (share === undefined) return `${formatBytes(done)}, ${speed}`;
    const figures = `${Math.floor(100 * share)}% of ${formatBytes(total)}, ${speed}`;
    return rate > 0 ? `${figures}, ${formatTimeLeft((total - done) / rate)}` : figures;
  }

  /** The last column stays free, since some terminals wrap when it is filled. */
  private bar(figures: string): string {
    const columns = (this.io.stderr.columns || 80) - 1;
    const { share } = this;
    const room = columns - figures.length - 1;
    if (room < LEAST_TITLE_COLUMNS) return figures.slice(0, columns);
    const hasBar = share !== undefined && room >= LEAST_TITLE_COLUMNS + BAR_COLUMNS.least + 3;
    const title = shorten(printable(this.title), hasBar ? room - BAR_COLUMNS.least - 3 : room);
    if (!hasBar) return `${title.join('')} ${figures}`;
    const width = Math.min(BAR_COLUMNS.most, room - widthOf(title) - 3);
    const filled = '#'.repeat(Math.floor(share * width)).padEnd(width, '-');
    return `${title.join('')} [${filled}] ${figures}`;
  }
}

/** Shows the progress of `work`, and leaves no bar behind however that ends. */
export async function withProgress<T>(
  io: Io,
  title: string,
  total: number,
  work: (progress: Progress) => Promise<T>,
): Promise<T> {
  const progress = new Progress(io, title, total);
  try {
    const result = await work(progress);
    progress.finish();
    return result;
  } finally {
    progress.stop();
  }
}
