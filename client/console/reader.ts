// The one reader of a console. It turns bytes into events, and knows what the board is running.
import { EventEmitter } from 'node:events';
import { debug } from '../../text/debug.ts';
import { KernelSieve, type Piece } from './kernel-messages.ts';
import { type Line, LineCutter } from './lines.ts';
import { type Activity, MEANINGS } from './restarts.ts';
import { type Sign, Startup, type StartupWording } from './signs.ts';

export type BoardState = 'off' | 'firmware' | 'bootloader' | 'kernel' | 'shell' | 'lost';

export interface Restart {
  /** The line that showed it. */
  readonly line: string;
  readonly isCrash: boolean;
  /** We reset the board and never saw it start, so this is probably that reset. */
  readonly isLateReset: boolean;
}

/** For each line, these come in this order. */
export interface ReaderEvents {
  bytes: [bytes: string];
  /** The same bytes, sorted into kernel messages and other text. */
  piece: [piece: Piece];
  restart: [restart: Restart];
  line: [line: Line, sign: Sign | undefined];
  /** All that has come so far has been told. */
  pause: [];
  end: [];
}

const RECENT_BYTES = 2048;

export class Reader extends EventEmitter<ReaderEvents> {
  state: BoardState = 'firmware';
  /** We have reset the board since the console opened. */
  wasReset = false;
  /** The last text, without kernel messages. */
  recentText = '';
  readonly startup: Startup;
  readonly sieve = new KernelSieve();
  private readonly lines = new LineCutter();
  private activity: Activity = 'starting';
  private isLineTypedOn = false;

  constructor(wording?: StartupWording) {
    super();
    this.startup = new Startup(wording);
  }

  /** The line on which the cursor stands. */
  get currentLine(): string {
    return this.lines.current;
  }

  /** The boot command is running, and no kernel has shown itself yet. */
  get isLaunching(): boolean {
    return this.state === 'bootloader' && this.activity === 'system';
  }

  /** Like `on`, but returns a function that removes the listener. */
  listen<Name extends keyof ReaderEvents>(
    name: Name,
    listener: (...args: ReaderEvents[Name]) => void,
  ): () => void {
    this.on(name, listener as never);
    return () => this.off(name, listener as never);
  }

  /** Says what we have made the board do. Without `activity`, restarts are watched as before. */
  enter(state: BoardState, activity?: Activity): void {
    if (this.state === 'lost') return;
    if (state !== this.state) debug(`board: ${state}`);
    this.state = state;
    if (!activity) return;
    this.activity = activity;
    this.startup.forgetRepeats();
  }

  /** The rest of the present line is our own typing, and so no sign of anything. */
  noteTyping(): void {
    this.isLineTypedOn ||= this.state === 'bootloader' && this.currentLine !== '';
  }

  read(chunk: string): void {
    let start = 0;
    for (const line of this.lines.cut(chunk)) {
      const bytes = chunk.slice(start, line.end);
      start = line.end;
      if (bytes !== '') this.emit('bytes', bytes);
      for (const piece of this.sieve.push(bytes)) this.readPiece(piece);
      this.readLine(line);
    }
    this.emit('pause');
  }

  end(): void {
    if (this.state === 'lost') return;
    this.enter('lost');
    this.emit('end');
  }

  private readPiece(piece: Piece): void {
    if (piece.kind === 'text')
      this.recentText = (this.recentText + piece.bytes).slice(-RECENT_BYTES);
    this.emit('piece', piece);
  }

  private readLine(line: Line): void {
    const isWatched = this.activity !== 'starting' && !this.isLineTypedOn;
    const sign = isWatched ? this.startup.signOf(line.text, line.isWhole) : undefined;
    if (line.isWhole) this.isLineTypedOn = false;
    const meaning = sign && MEANINGS[this.activity][sign];
    if (meaning === 'restart') {
      const isLateReset = sign !== 'crash' && this.wasReset && !this.startup.wasSeen;
      this.enter('firmware', 'starting');
      this.emit('restart', { line: line.text, isCrash: sign === 'crash', isLateReset });
    } else if (meaning) {
      this.activity = meaning;
    }
    this.emit('line', line, sign);
  }
}
