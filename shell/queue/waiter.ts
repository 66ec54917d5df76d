// A waiter stands in the queue of every suitable board, with the same arrival time in each, and
// takes the first that is free. A lone board is the case of one queue.
import type { Presence } from '../account/presence.ts';
import { QueueLine, type LineOptions, type LineOwner, type LineState } from './line.ts';
import type { Place } from './messages.ts';
import { RankedPlace } from './ranked-place.ts';
import type { Share } from './share.ts';

/** After this long, a board that is slow to answer no longer keeps the next from being tried. */
const TRY_PATIENCE_MS = 2000;
/** After this long, the caller hears that it waits even if some board has yet to answer. */
const SILENCE_MS = 5000;
/** Longer than a holder who was told to leave may take. */
const INSIST_EVERY_MS = 8000;

export interface WaiterOptions {
  readonly user: string;
  readonly presence: Presence;
  readonly share?: Share;
  /** Gets the best of our places, whenever it has changed. */
  readonly onPlace: (place: Place) => void;
  /** For a lab, whose boards come and go. */
  readonly lab?: {
    /** Whether some board has yet to say if it suits. */
    isLooking(): boolean;
    /** Called whenever no board is free. It may find more boards, or throw if there can be none. */
    lookFurther(): void;
    /** Which of these free boards to take now: as many as are needed, or none. */
    choose(free: readonly QueueLine[]): QueueLine[];
  };
}

export class Waiter implements LineOwner {
  readonly user: string;
  readonly share?: Share;
  isPassing: boolean;
  /** Resolves to the lines whose boards are ours. All others are stopped by then. */
  readonly served: Promise<QueueLine[]>;
  /** Each line, with how often its board has been tried. */
  private readonly tries = new Map<QueueLine, number>();
  private readonly ranked?: RankedPlace;
  private settle?: { resolve(lines: QueueLine[]): void; reject(error: unknown): void };
  private awaitedTry?: QueueLine;
  private insistPause?: NodeJS.Timeout;
  private shown?: string;
  private hasLostPatience = false;
  private isDecisionDue = false;

  constructor(private readonly options: WaiterOptions) {
    ({ user: this.user, share: this.share } = options);
    this.isPassing = options.lab !== undefined;
    this.served = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
    this.ranked = this.share && new RankedPlace(this.share, () => this.noteChange());
    this.share?.on('change', () => this.noteChange());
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
    const { settle } = this;
    if (!settle) return;
    this.end([]);
    void Promise.resolve(this.ranked?.leave()).finally(() => settle.reject(error));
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
    for (const line of this.tries.keys()) if (line.isStopped) this.tries.delete(line);
    return [...this.tries.keys()].filter(({ state }) => states.includes(state));
  }

  private end(taken: readonly QueueLine[]): void {
    this.settle = undefined;
    this.ranked?.stop();
    for (const line of this.tries.keys()) {
      if (taken.includes(line)) line.isStopped = true;
      else line.stop();
    }
  }

  private decide(): void {
    const { lab } = this.options;
    for (const line of this.linesIn('behind')) line.checkObstacle();
    const free = this.linesIn('free').filter((line) => line.isOurTurn());
    const taken = lab?.choose(free) ?? free;
    if (taken.length > 0) {
      // Another job of the same user may have taken a board in this instant.
      if (this.share?.take(taken.map(({ options }) => options.board.name)) === false) {
        return taken.forEach((line) => line.start());
      }
      this.settle?.resolve(taken);
      return this.end(taken);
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
    const line = this.linesIn('front')
      .sort((one, other) => triesOf(one) - triesOf(other))
      .find((line) => line.isOurTurn());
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
    return this.awaitedTry?.state === 'trying' && !this.awaitedTry.isStopped;
  }

  private wait(): void {
    const positionIn = ({ place }: QueueLine): number => place?.position ?? Infinity;
    const behind = this.linesIn('behind').sort((one, other) => positionIn(one) - positionIn(other));
    const open = behind.filter(({ obstacle }) => !obstacle);
    // A board that we may not take gives no place, unless there is no other.
    const placed = open.length > 0 ? open : behind;
    const best = placed[0]?.place;
    if (!best) return;
    this.isPassing = false;
    for (const line of behind) line.updateHolder();
    const obstacle = behind.find(({ obstacle }) => obstacle)?.obstacle;
    const place = {
      holder: best.holder,
      position: this.ranked?.among(placed) ?? best.position,
      obstacle,
    };
    const shown = `${place.holder.pid} ${place.position} ${obstacle}`;
    if (shown !== this.shown) this.options.onPlace(place);
    this.shown = shown;
    this.insistAtOne(open);
  }

  /** One board is enough, so holders who are past a limit are sent away one at a time. */
  private insistAtOne(lines: readonly QueueLine[]): void {
    const overdue = lines.find(({ insist }) => insist);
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
