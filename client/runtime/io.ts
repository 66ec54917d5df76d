// The streams on which a Board talks to its user, and the messages that we print there.
import { fstatSync, statSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { isatty, type ReadStream, type WriteStream } from 'node:tty';
import { withoutPasswords } from '../../text/passwords.ts';
import { printable } from '../../text/printable.ts';

export type Screen = Writable &
  Partial<Pick<WriteStream, 'isTTY' | 'columns' | 'rows'>> & { readonly fd?: number };

export interface Streams {
  /** Absent where the keyboard is not ours. Node opens it at its first use, so ask for it late. */
  readonly stdin?: ReadStream;
  readonly stdout: Screen;
  readonly stderr: Screen;
}

const ERASE_REST = '\x1b[K';
/** A console that has paused this long in the middle of a line is at a prompt. */
const PROMPT_MS = 500;

const HELD_BACK = { bytes: 16 << 10, lines: 50 };

function isSameFile(one: Screen, other: Screen): boolean {
  if (one.fd === undefined || other.fd === undefined) return one === other;
  const first = fstatSync(one.fd);
  const second = fstatSync(other.fd);
  return first.dev === second.dev && first.ino === second.ino;
}

export class Io {
  /** A raw terminal does not return the cursor by itself. */
  isRaw = false;
  /** A command of the user's has the terminal, so Ctrl-C is meant for that command. */
  isTerminalLent = false;
  /** --quiet: progress is dropped, and the console is held back in case the run fails. */
  isQuiet = false;
  private heldBack = '';
  /** The stream on which the console has left a line unfinished. */
  private openLineOn?: Screen;
  private printedAt = 0;
  private hasBar = false;

  constructor(readonly streams: Streams) {}

  get stdout(): Screen {
    return this.streams.stdout;
  }

  get stderr(): Screen {
    return this.streams.stderr;
  }

  get isStdinTerminal(): boolean {
    return 'stdin' in this.streams && isatty(0);
  }

  get isStdinEmpty(): boolean {
    return this.streams === process && fstatSync(0).rdev === statSync('/dev/null').rdev;
  }

  /** What a program that we start gets as its stdin, stdout and stderr. */
  get stdio(): [stdin: 0 | 'ignore', stdout: number | 'ignore', stderr: number | 'ignore'] {
    const { stdout, stderr } = this;
    const output = this.isQuiet ? undefined : stdout.fd;
    return ['stdin' in this.streams ? 0 : 'ignore', output ?? 'ignore', stderr.fd ?? 'ignore'];
  }

  /** Writes console bytes. Returns false if the screen has fallen behind. */
  print(screen: Screen, bytes: string): boolean {
    if (bytes === '') return true;
    this.eraseBar();
    this.printedAt = performance.now();
    this.openLineOn = bytes.endsWith('\n') ? undefined : screen;
    return screen.write(bytes, 'latin1') || !screen.writableNeedDrain;
  }

  endLine(screen: Screen): void {
    if (this.openLineOn) this.print(screen, '\n');
  }

  holdBack(bytes: string): void {
    this.heldBack = (this.heldBack + bytes).slice(-HELD_BACK.bytes);
  }

  /** Returns the last lines of what has been held back since the last call. */
  takeHeldBack(): string {
    const lines = this.heldBack.split(/(?<=\n)/).slice(-HELD_BACK.lines);
    this.heldBack = '';
    return lines.join('');
  }

  /** Tells how the run is getting on. */
  say(message: string): void {
    if (!this.isQuiet) this.announce(message);
  }

  /** For what even --quiet must not hide. Our messages go to stderr, each on a line of its own. */
  announce(message: string): void {
    this.eraseBar();
    if (this.isInLine) this.print(this.stderr, this.lineEnd);
    this.stderr.write(`novaboot: ${printable(withoutPasswords(message))}${this.lineEnd}`);
  }

  /** Shows `line` on the terminal's last line, until anything else is printed. */
  drawBar(line: string): void {
    if (this.isQuiet) return;
    if (this.isInLine && performance.now() - this.printedAt < PROMPT_MS) return;
    if (this.isInLine) this.print(this.stderr, this.lineEnd);
    this.stderr.write(`\r${line}${ERASE_REST}\r`);
    this.hasBar = true;
  }

  /** Call it before writing to a stream directly. */
  eraseBar(): void {
    if (this.hasBar) this.stderr.write(ERASE_REST);
    this.hasBar = false;
  }

  warn(message: string): void {
    this.announce(`warning: ${message}`);
  }

  private get lineEnd(): string {
    return this.isRaw && this.stderr.isTTY ? '\r\n' : '\n';
  }

  /** Whether stderr's cursor is in a line that the console has left unfinished. */
  private get isInLine(): boolean {
    return this.openLineOn !== undefined && isSameFile(this.openLineOn, this.stderr);
  }
}
