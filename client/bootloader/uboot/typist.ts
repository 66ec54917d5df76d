// Types a line at U-Boot's prompt. A UART may drop what is typed fast, so where the board echoes,
// the line goes a little at a time, and is typed again more slowly if the echo falls short.
import { toBytes } from '../../../text/bytes.ts';
import { debug } from '../../../text/debug.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import type { Dialogue } from '../../console/dialogue.ts';
import { earliest, matching } from '../../console/matcher.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { Machine } from './machine/machine.ts';
import { CTRL_C } from './machine/stop-keys.ts';

/** The FIFO of a common UART. */
const FIRST_BURST_BYTES = 16;
const MAX_ATTEMPTS = 6;
const ECHO_MS = 2000;
const BLANKS_MS = 30;
const BELL = '\x07';

const anyLine = matching('\n', true);

export class Typist {
  private burstBytes = FIRST_BURST_BYTES;
  private echoes?: boolean;
  /** What the keys that stopped autoboot may have left on the command line. */
  private strays?: 'text' | 'blanks';

  constructor(
    private readonly dialogue: Dialogue,
    private readonly machine: Machine,
  ) {}

  noteStrayKeys(): void {
    const { hasLeftText, hasLeftBlanks } = this.machine.keys;
    this.strays = hasLeftText ? 'text' : hasLeftBlanks ? 'blanks' : undefined;
  }

  /** Types all but the newline. Its echo has come, so no pattern can match the command itself. */
  async type(command: string): Promise<void> {
    debug(`typed: ${command}`);
    // A stray ESC makes U-Boot take the next key for part of a sequence.
    if (this.strays === 'text') await this.clearLine(CTRL_C + CTRL_C);
    if (this.strays === 'blanks' && (await this.showsBlanks())) await this.clearLine(CTRL_C);
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const result = await this.attempt(command);
      if (result === 'typed') return;
      if (result === 'lost') this.burstBytes = Math.ceil(this.burstBytes / 4);
      await this.clearLine(CTRL_C);
    }
    const message = `U-Boot keeps losing characters of "${excerpt(command)}"; check the serial line`;
    throw new Failure(message, ExitStatus.labFault);
  }

  /** Blanks that come later than this are caught too, but leave half a command on the screen. */
  private async showsBlanks(): Promise<boolean> {
    const blanks = matching(/ {2}$/, true);
    return typeof (await this.dialogue.expect(blanks, { timeoutMs: BLANKS_MS })) === 'object';
  }

  private async clearLine(keys: string): Promise<void> {
    const { dialogue, machine } = this;
    this.strays = undefined;
    dialogue.forget();
    dialogue.sendUntraced(keys);
    const freshPrompt = (text: string): ReturnType<typeof anyLine> =>
      machine.reader.prompt.ends(machine.currentLine) ? anyLine(text) : undefined;
    await dialogue.expect(freshPrompt, { timeoutMs: ECHO_MS });
  }

  private async attempt(command: string): Promise<'typed' | 'lost' | 'spoilt'> {
    const { dialogue } = this;
    const bytes = toBytes(command);
    dialogue.forget();
    for (let sent = 0; sent < bytes.length;) {
      const burst = bytes.slice(sent, this.echoes === false ? undefined : sent + this.burstBytes);
      dialogue.sendUntraced(burst);
      sent += burst.length;
      if (this.echoes === false || !/^[ -\xff]+$/.test(burst)) continue;
      if (!(await this.awaitEcho(burst, command))) return 'lost';
      // Blanks before a command are harmless, but take up room in a small line buffer.
      if (this.strays && this.machine.currentLine.endsWith(`  ${burst}`)) return 'spoilt';
      this.strays = undefined;
    }
    return 'typed';
  }

  /** Resolves to false if the board echoes, but not all of this burst. */
  private async awaitEcho(burst: string, command: string): Promise<boolean> {
    const { dialogue } = this;
    const answers = earliest<'echo' | 'full'>([matching(burst, 'echo'), matching(BELL, 'full')]);
    const outcome = await dialogue.expect(answers, { timeoutMs: ECHO_MS });
    const quoted = `"${excerpt(command)}"`;
    if (outcome === 'closed') throw await dialogue.closedBefore(`${quoted} was typed`);
    if (typeof outcome === 'string') {
      this.echoes ??= dialogue.unread.split('\n').at(-1)?.includes(burst.charAt(0));
      return !this.echoes;
    }
    if (outcome.value === 'echo') return (this.echoes = true);
    if (this.strays) return false;
    dialogue.sendUntraced(CTRL_C);
    throw new Failure(`${quoted} is too long for this U-Boot; split it`, ExitStatus.usage);
  }
}
