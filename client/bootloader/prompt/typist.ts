// Types a line at the bootloader's prompt. A UART may drop what is typed fast, so where the board
// echoes, the line goes a little at a time, and is typed again more slowly if the echo falls short.
import { toBytes } from '../../../text/bytes.ts';
import { debug } from '../../../text/debug.ts';
import { excerpt } from '../../../text/printable.ts';
import type { BoardConsole } from '../../console/console.ts';
import { withoutEscapes } from '../../console/escapes.ts';
import { labFault, usageError } from '../../runtime/exit-status.ts';
import type { Prompt } from './prompt.ts';
import { CTRL_C, type StopKeys } from './stop-keys.ts';

/** The FIFO of a common UART. */
const FIRST_BURST_BYTES = 16;
const MAX_ATTEMPTS = 6;
const ECHO_MS = 2000;
const BLANKS_MS = 30;
/** The board's line buffer is full. */
const BELL = '\x07';

export class Typist {
  private burstBytes = FIRST_BURST_BYTES;
  private echoes?: boolean;
  /** What the keys that stopped autoboot may have left on the command line. */
  private strays?: 'text' | 'blanks';

  constructor(
    private readonly console: BoardConsole,
    private readonly prompt: Prompt,
    private readonly name: string,
  ) {}

  noteStrayKeys({ hasLeftText, hasLeftBlanks }: StopKeys): void {
    this.strays = hasLeftText ? 'text' : hasLeftBlanks ? 'blanks' : undefined;
  }

  /** Types all but the newline. Its echo has come, so no pattern can match the command itself. */
  async type(command: string): Promise<void> {
    debug(`typed: ${command}`);
    // A stray ESC makes the bootloader take the next key for part of a sequence.
    if (this.strays === 'text') await this.clearLine(CTRL_C + CTRL_C);
    // Blanks that come later than this are caught too, but leave half a command on the screen.
    if (this.strays === 'blanks' && (await this.console.expect(/ {2}$/, BLANKS_MS)))
      await this.clearLine(CTRL_C);
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const result = await this.attempt(command);
      if (result === 'typed') return;
      if (result === 'lost') this.burstBytes = Math.ceil(this.burstBytes / 4);
      await this.clearLine(CTRL_C);
    }
    const quoted = `"${excerpt(command)}"`;
    throw labFault(`${this.name} keeps losing characters of ${quoted}; check the serial line`);
  }

  private async clearLine(keys: string): Promise<void> {
    const { console } = this;
    this.strays = undefined;
    console.forget();
    console.sendUntraced(keys);
    await console.until(
      () => console.unread.includes('\n') && this.prompt.ends(console.reader.currentLine),
      ECHO_MS,
    );
  }

  private async attempt(command: string): Promise<'typed' | 'lost' | 'spoilt'> {
    const { console } = this;
    const bytes = toBytes(command);
    console.forget();
    for (let sent = 0; sent < bytes.length;) {
      const burst = bytes.slice(sent, this.echoes === false ? undefined : sent + this.burstBytes);
      console.sendUntraced(burst);
      sent += burst.length;
      if (this.echoes === false || !/^[ -\xff]+$/.test(burst)) continue;
      const isFirst = sent === burst.length || !/^[ -\xff]+$/.test(bytes);
      if (!(await this.awaitEcho(burst, `"${excerpt(command)}"`, isFirst))) return 'lost';
      // Blanks before a command are harmless, but take up room in a small line buffer.
      if (this.strays && console.reader.currentLine.endsWith(`  ${burst}`)) return 'spoilt';
      this.strays = undefined;
    }
    return 'typed';
  }

  /** Resolves to false if the board echoes, but not all of this burst. */
  private async awaitEcho(burst: string, quoted: string, isFirst: boolean): Promise<boolean> {
    const { console } = this;
    const echoOrBell = new RegExp(`${burst.replace(/[^\w\x80-\xff]/g, '\\$&')}|${BELL}`);
    const match = await console.expect(echoOrBell, ECHO_MS);
    if (!match) {
      if (console.hasEnded) throw await console.closedBefore(`${quoted} was typed`);
      // The line may have changed the first character, too.
      const heard = console.unread.split('\n').at(-1) ?? '';
      this.echoes ??= [burst.charAt(0), burst.slice(1, 4) || burst].some((part) =>
        heard.includes(part),
      );
      return !this.echoes;
    }
    if (match.text !== BELL) {
      this.echoes = true;
      // Noise on the line may add a character between two bursts.
      return isFirst || !/[!-~]/.test(withoutEscapes(match.before));
    }
    if (this.strays) return false;
    console.sendUntraced(CTRL_C);
    throw usageError(`${quoted} is too long for this ${this.name}; split it`);
  }
}
