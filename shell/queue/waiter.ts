// A waiter stands in the queue of every suitable board, with the same arrival time in each, and
// takes the first that is free. A lone board is the case of one queue.
import type { Presence } from '../account/presence.ts';
import { QueueLine, type LineOptions, type LineOwner, type LineState } from './line.ts';
import type { Place } from './messages.ts';

/** After this long, a board that is slow to answer no longer keeps the next from being tried. */
const TRY_PATIENCE_MS = 2000;
/** After this long, the caller hears that it waits even if some board has yet to answer. */
const SILENCE_MS = 5000;
/** Longer than a holder who was told to leave may take. */
const INSIST_EVERY_MS = 8000;

export interface WaiterOptions {
  readonly arrival: string;
  readonly user: string;
  readonly presence: Presence;
  /** Gets the best of our places, whenever it may have changed. */
  readonly onPlace: (place: Place) => void;
  /** For a lab, whose boards come and go. */
  readonly lab?: {
    /** Whether some board has yet to say if it suits. */
    isLooking(): boolean;
    /** Called whenever no board is free. It may find more boards, or throw if there can be none. */
    lookFurther(): void;
    /** Whether a board that was found free still suits. */
    mayTake(line: QueueLine): boolean;
  };
}

export class Waiter implements LineOwner {
  readonly arrival: string;
  readonly user: string;
  isPassing: boolean;
  /** Resolves to the line whose board is free. All others are stopped by then. */
  readonly served: Promise<QueueLine>;
  /** Each line, with how often its board has been tried. */
  private readonly tries = new Map<QueueLine, number>();
  private settle?: { resolve(line: QueueLine): void; reject(error: unknown): void };
  private awaitedTry?: QueueLine;
  private insistPause?: NodeJS.Timeout;
  private hasLostPatience = false;
  private isDecisionDue = false;

  constructor(private readonly options: WaiterOptions) {
    ({ arrival: this.arrival, user: this.user } = options);
    this.isPassing = options.lab !== undefined;
    this.served = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
    void options.presence.ended.then(() => this.fail(options.presence.signal.reason));
    setTimeout(() => {
      this.hasLostPatience = true;
      this.noteChange();
    }, SILENCE_MS);
  }

  get isOver(): boolean {
    return this.settle === undefined;
  }

  /** Call it once our ticket is in that board's queue. */
  enter(options: LineOptions): QueueLine {
    const line = new QueueLine(this, options);
    this.tries.set(line, 0);
    return line;
  }

  fail(error: unknown): void {
    this.settle?.reject(error);
    this.end();
  }

  noteChange(): void {
    if (this.isDecisionDue) return;
    this.isDecisionDue = true;
    setImmediate(() => {
      this.isDecisionDue = false;
      try {
        if (!this.isOver) this.decide();
      } catch (error) {
        this.fail(error);
      }
    });
  }

  private linesIn(...states: LineState[]): QueueLine[] {
    for (const line of this.tries.keys()) if (line.signal.aborted) this.tries.delete(line);
    return [...this.tries.keys()].filter(({ state }) => states.includes(state));
  }

  private end(): void {
    this.settle = undefined;
    for (const line of this.tries.keys()) line.stop();
  }

  private decide(): void {
    const { lab } = this.options;
    const free = this.linesIn('free').find((line) => lab?.mayTake(line) ?? true);
    if (free) {
      this.settle?.resolve(free);
      return this.end();
    }
    this.tryNextBoard();
    const isSettled = (): boolean =>
      this.hasLostPatience ||
      (this.linesIn('looking', 'front', 'trying').length === 0 && !lab?.isLooking());
    if (isSettled()) lab?.lookFurther();
    if (isSettled()) this.wait();
  }

  /** One at a time, since a try may cost a shell. A board that keeps needing tries goes last. */
  private tryNextBoard(): void {
    if (this.isBoardBeingTried()) return;
    const triesOf = (line: QueueLine): number => this.tries.get(line) ?? 0;
    const [line] = this.linesIn('front').sort((one, other) => triesOf(one) - triesOf(other));
    if (!line) return;
    this.tries.set(line, triesOf(line) + 1);
    this.awaitedTry = line;
    line.tryBoard();
    setTimeout(() => {
      if (this.awaitedTry === line) this.awaitedTry = undefined;
      this.noteChange();
    }, TRY_PATIENCE_MS);
  }

  private isBoardBeingTried(): boolean {
    return this.awaitedTry?.state === 'trying' && !this.awaitedTry.signal.aborted;
  }

  private wait(): void {
    const behind = this.linesIn('behind');
    const places = behind.flatMap(({ place }) => place ?? []);
    const [best] = places.sort((one, other) => one.position - other.position);
    if (!best) return;
    if (this.isPassing) {
      this.isPassing = false;
      for (const line of this.tries.keys()) line.review();
    }
    this.options.onPlace(best);
    // One board is enough, so holders who are past a limit are sent away one at a time.
    const overdue = behind.find(({ insist }) => insist);
    if (!overdue || this.insistPause || this.isBoardBeingTried()) return;
    const { insist } = overdue;
    overdue.insist = undefined;
    void this.options.presence.isStillHere().then((isHere) => isHere && insist?.());
    if (this.tries.size === 1) return;
    this.insistPause = setTimeout(() => {
      this.insistPause = undefined;
      this.noteChange();
    }, INSIST_EVERY_MS);
  }
}
