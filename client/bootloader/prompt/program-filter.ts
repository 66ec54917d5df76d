// Tells a program's own output from the bootloader's, and sees the program end.
import { EventEmitter } from 'node:events';
import type { Shown } from '../../console/console.ts';
import { quotable } from '../../console/escapes.ts';
import type { Line } from '../../console/lines.ts';
import type { ProgramEnd, ProgramOutput } from '../bootloader.ts';
import type { CommandLine } from './command-line.ts';
import { PROMPT_PAUSE_MS } from './dialect.ts';

export interface ProgramStart {
  /** The program's, for messages. */
  readonly name: string;
  /** The bootloader's last line before the program runs. Absent if it may print none. */
  readonly lastLine?: RegExp;
  /** The bootloader says so when the program returns, and a mere prompt is the program's. */
  readonly tellsReturn?: boolean;
}

/** A banner shows a restart only once its line is whole. */
const BANNER_STARTS = ['U-Boot ', 'barebox '];
const LONGEST_TAKEOVER_BYTES = 256;

/** Where `text` may have begun one of `openings`, whose two lines are not whole yet. */
function doubtfulFrom(text: string, openings: readonly string[]): number {
  const lastTwoLines = text.lastIndexOf('\n', text.lastIndexOf('\n') - 1) + 1;
  const earliest = Math.max(lastTwoLines, text.length - LONGEST_TAKEOVER_BYTES);
  const places = openings.map((opening) => {
    const whole = text.indexOf(opening, earliest);
    if (whole >= 0) return whole;
    let at = Math.max(0, text.length - opening.length);
    while (!opening.startsWith(text.slice(at))) at++;
    return at;
  });
  return Math.min(...places);
}

export class ProgramFilter
  extends EventEmitter<{ shown: [Shown]; end: [ProgramEnd] }>
  implements ProgramOutput
{
  private state: 'command' | 'starting' | 'running' | 'crashing' | 'over' | 'open' = 'command';
  /** It may yet turn out to be the bootloader's. */
  private held = '';
  /** How much of that a pause has shown. A line that has merely stalled must still end the program. */
  private shownLength = 0;
  private crash = '';
  private pause?: NodeJS.Timeout;
  private readonly stops: (() => void)[];

  /** Make it as the boot command is entered. */
  constructor(
    private readonly commandLine: CommandLine,
    private readonly start: ProgramStart,
    private readonly onRunning: () => void,
  ) {
    super();
    const { console } = commandLine;
    const noteShown = (shown: Shown): void => {
      if (this.state === 'open' || shown.kind !== 'raw') this.emit('shown', shown);
      else if (this.state === 'running') this.held += shown.bytes;
    };
    console.on('shown', noteShown);
    this.stops = [
      () => console.off('shown', noteShown),
      () => clearTimeout(this.pause),
      console.reader.listen('restart', () => this.noteRestart()),
      console.reader.listen('line', (line) => this.noteLine(line)),
    ];
  }

  passAll(): void {
    this.state = 'open';
  }

  stop(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  private noteLine({ text, isWhole }: Line): void {
    const { lastLine } = this.start;
    if (this.state === 'running') this.sift();
    else if (isWhole && this.state === 'command') this.state = lastLine ? 'starting' : 'running';
    else if (isWhole && this.state === 'starting' && lastLine?.test(text)) {
      this.state = 'running';
      this.onRunning();
    }
    if (isWhole) return;
    clearTimeout(this.pause);
    if (this.held !== '' || this.state === 'crashing')
      this.pause = setTimeout(() => this.notePause(), PROMPT_PAUSE_MS);
  }

  private sift(): void {
    const { dialect, prompt } = this.commandLine;
    const takeover = dialect.takeover.exec(this.held);
    if (!takeover) {
      const prompts = this.start.tellsReturn ? [] : [prompt.text];
      const openings = [...dialect.takeovers, ...BANNER_STARTS, ...prompts];
      return this.release(doubtfulFrom(this.held, openings));
    }
    this.release(takeover.index);
    const { code, fault, pc, failure } = takeover.groups ?? {};
    if (failure) return this.end(`has failed (${quotable(failure)})`, false);
    if (fault === undefined) return this.noteReturn(code);
    // The rest of the report belongs in the log.
    this.state = 'crashing';
    this.crash = `has crashed (${quotable(fault)}${pc ? `, pc 0x${pc}` : ''})`;
  }

  private notePause(): void {
    const { prompt, console } = this.commandLine;
    if (this.state === 'crashing') return this.end(this.crash, false);
    if (this.state !== 'running') return;
    const line = console.reader.currentLine;
    if (this.start.tellsReturn || !prompt.ends(line)) return this.showHeld();
    const promptAt = prompt.begins(line)
      ? this.held.lastIndexOf('\n') + 1
      : this.held.lastIndexOf(prompt.text);
    this.release(Math.max(0, promptAt));
    this.noteReturn();
  }

  private noteRestart(): void {
    if (this.state === 'crashing') return this.end(this.crash, false);
    if (this.state === 'running')
      this.release(this.held.lastIndexOf('\n', this.held.length - 2) + 1);
    this.state = this.state === 'open' ? 'open' : 'over';
  }

  /** `code` is hexadecimal, and as wide as a register. Of that, C's int is the lower 32 bits. */
  private noteReturn(code?: string): void {
    const { console, dialect } = this.commandLine;
    const number = parseInt(code?.slice(-8) ?? '0', 16) | 0;
    if (code !== undefined) console.reader.enter('bootloader');
    const how = code === undefined ? '' : ` with code ${number}`;
    this.end(`has returned to ${dialect.name}${how}`, number === 0);
  }

  private release(length: number): void {
    const bytes = this.held.slice(this.shownLength, length);
    this.held = this.held.slice(length);
    this.shownLength = Math.max(0, this.shownLength - length);
    this.show(bytes);
  }

  /** The program may be waiting for an answer to this text. */
  private showHeld(): void {
    const start = this.shownLength;
    this.shownLength = this.held.length;
    this.show(this.held.slice(start));
  }

  private show(bytes: string): void {
    if (bytes !== '') this.emit('shown', { kind: 'raw', bytes });
  }

  private end(what: string, isClean: boolean): void {
    this.state = 'over';
    this.held = '';
    this.emit('end', { words: `${this.start.name} ${what}`, isClean });
  }
}
