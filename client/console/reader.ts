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
  readonly sign: Sign;
  /** We reset the board and never saw it start, so this is probably that reset. */
  readonly isLateReset: boolean;
}

/** For each line, these come in this order. */
export interface ReaderEvents {
  bytes: [bytes: string];
  /** The same bytes, sorted into kernel messages and other text. */
  piece: [piece: Piece];
  restart: [restart: Restart];
  /** The panic's own line, without its time stamp. */
  panic: [line: string];
  /** A whole line, unless it is known to be a command's output. */
  systemLine: [line: string];
  line: [line: Line, sign: Sign | undefined];
  /** All that has come so far has been told. */
  pause: [];
  end: [];
}

const RECENT_BYTES = 2048;
const STAMP_SECONDS = /^\[ *(\d+\.\d{6})\]/;
const UP_TO_STAMP = /^.*\[ *\d+\.\d+\] ?(\[[^\]]*\] )?/;

export class Reader extends EventEmitter<ReaderEvents> {
  state: BoardState = 'firmware';
  /** We have reset the board since the console opened. */
  wasReset = false;
  /** The last text, without kernel messages. */
  recentText = '';
  /** The board has printed a word since its last reset. */
  hasShownLife = false;
  /** Asks the shell's agent whether it is still there. Typing may stop a bootloader's countdown. */
  isShellThere?: (mayType: boolean) => Promise<boolean>;
  /** Set while that answer is awaited. */
  doubt?: Promise<void>;
  readonly startup: Startup;
  readonly sieve = new KernelSieve();
  private readonly lines = new LineCutter();
  private activity: Activity = 'starting';
  private isLineTypedOn = false;
  private since = performance.now();
  private hasSeenFirmware = false;

  constructor(wording?: StartupWording) {
    super();
    // Each new build of a script has a bootloader of its own that listens.
    this.setMaxListeners(0);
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
    [this.activity, this.since, this.hasSeenFirmware] = [activity, performance.now(), false];
    this.startup.forgetRepeats();
    if (state === 'firmware') this.startup.forgetKernel();
  }

  /** Call it just before a reset. */
  noteReset(): void {
    [this.wasReset, this.hasShownLife] = [true, false];
  }

  /** The rest of the present line is our own typing, and so no sign of anything. */
  noteTyping(): void {
    this.isLineTypedOn ||= this.state === 'bootloader' && this.currentLine !== '';
  }

  read(chunk: string): void {
    this.hasShownLife ||= /\w/.test(chunk);
    let start = 0;
    for (const line of this.lines.cut(chunk)) {
      const bytes = chunk.slice(start, line.end);
      start = line.end;
      if (bytes !== '') this.emit('bytes', bytes);
      for (const piece of this.sieve.push(bytes)) this.readPiece(piece);
      this.readLine(line, bytes.endsWith('\n') && !bytes.endsWith(this.sieve.kernelLineEnd));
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

  /** `isOutput`: the line ends as only those of the shell's commands do. */
  private readLine(line: Line, isOutput: boolean): void {
    const { text, isWhole } = line;
    const isSystems = !(isOutput && this.activity === 'shell');
    const isWatched = this.activity !== 'starting' && !this.isLineTypedOn && isSystems;
    const sign = isWatched ? this.startup.signOf(text, isWhole) : undefined;
    if (isWhole) this.isLineTypedOn = false;
    if (this.activity === 'booting') this.readBootLine(line, sign);
    if (sign && this.activity === 'shell') this.question(sign, text);
    else if (sign) this.follow(sign, text);
    if (isWhole && isSystems) this.emit('systemLine', text);
    this.emit('line', line, sign);
  }

  /** A quiet kernel prints no banner, and the last system may print until its reset takes hold. */
  private readBootLine({ text, isWhole }: Line, sign: Sign | undefined): void {
    this.hasSeenFirmware ||= sign === 'firmware';
    const uptime = Number(STAMP_SECONDS.exec(text)?.[1] ?? NaN);
    const isNewKernel =
      uptime <= (this.hasSeenFirmware ? Infinity : (performance.now() - this.since) / 1000);
    if (sign === 'kernelStart' || isNewKernel) {
      if (sign !== 'kernelStart') this.startup.forgetLines();
      this.enter('kernel', 'system');
    } else if (isWhole && !this.startup.knowsBootloader) this.startup.learnLine(text);
  }

  private question(sign: Sign, text: string): void {
    if (!MEANINGS.shell[sign] || this.doubt) return;
    this.doubt = this.isShellThere?.(sign !== 'reboot').then((isThere) => {
      this.doubt = undefined;
      if (isThere) this.startup.forgetRepeats();
      else if (this.activity === 'shell') this.follow(sign, text);
    });
  }

  private follow(sign: Sign, text: string): void {
    const meaning = MEANINGS[this.activity][sign];
    if (meaning !== 'restart') {
      this.activity = meaning ?? this.activity;
      if (meaning === 'panicked') this.emit('panic', text.replace(UP_TO_STAMP, ''));
      return;
    }
    const { wasSeen, knowsBootloader } = this.startup;
    const isExplained = sign === 'crash' || sign === 'reboot' || this.activity === 'panicked';
    const isLateReset = !isExplained && this.wasReset && knowsBootloader && !wasSeen;
    this.enter('firmware', 'booting');
    if (sign === 'otherLinux' || sign === 'kernelStart') this.enter('kernel', 'system');
    const line = text.replace(UP_TO_STAMP, '');
    this.emit('restart', { line, sign, isLateReset });
  }
}
