// A bootloader's command line: reaches its prompt, enters commands, and reads their answers.
import { debug } from '../../../text/debug.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import type { BoardConsole } from '../../console/console.ts';
import { quotable } from '../../console/escapes.ts';
import type { Line } from '../../console/lines.ts';
import type { Restart } from '../../console/reader.ts';
import type { Activity } from '../../console/restarts.ts';
import type { Sign } from '../../console/signs.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Reset } from '../bootloader.ts';
import { type Dialect, PROMPT_PAUSE_MS, TICK_MS } from './dialect.ts';
import { Prompt } from './prompt.ts';
import { PromptApproach } from './reach.ts';
import { CTRL_C } from './stop-keys.ts';
import { Typist } from './typist.ts';

const MAX_ANSWER_BYTES = 16 << 20;

export interface Exchange {
  /** How messages name it: `the load of /k`. */
  readonly task: string;
  readonly activity: Activity;
  /** Patience follows progress: a board that keeps printing has until the limit. */
  readonly silenceSeconds: number;
  readonly limitSeconds: number;
  /** The status if it crashes the bootloader. By default that is a lab fault. */
  readonly crashStatus?: number;
  /** Called before any answer can come. */
  readonly onEntered?: () => void;
  readonly onLine?: (line: Line, sign: Sign | undefined) => void;
  /** Asked now and then, with the time since the last output. */
  readonly givesUp?: (quietMs: number) => boolean;
}

export interface CommandReply {
  readonly answer: string;
  /** Set if the prompt did not come back. */
  readonly stop?: 'silence' | 'limit';
}

export class CommandLine {
  readonly prompt: Prompt;
  private typist: Typist;
  /** One that came since the prompt was reached. It fails the next command. */
  private restart?: Restart;
  /** The way to the present prompt, until the first work there is over. */
  private approach?: PromptApproach;
  /** The failure with which a restart has interrupted us, if that may have been our own reset. */
  private lateReset?: Failure;

  constructor(
    readonly console: BoardConsole,
    readonly dialect: Dialect,
  ) {
    this.prompt = new Prompt(dialect);
    this.typist = new Typist(console, this.prompt, dialect.name);
    console.reader.on('restart', (restart) => (this.restart = restart));
  }

  async reach(reset: Reset | undefined): Promise<void> {
    const approach = new PromptApproach(this.console, this.dialect, this.prompt, reset);
    this.console.reader.enter('firmware', 'starting');
    this.restart = undefined;
    await approach.reach();
    this.typist.noteStrayKeys(approach.keys);
    this.approach = approach;
  }

  /**
   * Does the first work at a prompt. A power-on and a reset print the same, so we may have stopped
   * the former while the latter was on its way. When that lands, the work begins at its prompt.
   */
  async afterReset<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!this.lateReset || error !== this.lateReset) throw error;
    } finally {
      this.approach = undefined;
      this.lateReset = undefined;
    }
    const { console, prompt, dialect } = this;
    debug('the reset has taken effect only now');
    console.resume();
    // It has learnt about echoes from a board that was going down.
    this.typist = new Typist(console, prompt, dialect.name);
    await this.reach({ done: Promise.resolve(), isTyped: false });
    this.approach = undefined;
    return work();
  }

  /** Types a command and presses Enter. `onEntered` is called before any answer can come. */
  async enter(command: string, onEntered: () => void): Promise<void> {
    const task = `the typing of "${excerpt(command)}"`;
    await this.unlessRestarted(task, () => this.typist.type(command));
    this.console.forget();
    this.console.sendUntraced('\n');
    onEntered();
  }

  /** Runs a command. It fails by itself on what can befall any command: a restart, or a lost console. */
  async exchange(command: string, exchange: Exchange): Promise<CommandReply> {
    const { console, prompt } = this;
    const { reader } = console;
    await this.enter(command, () => {
      reader.enter('bootloader', exchange.activity);
      exchange.onEntered?.();
    });
    const enteredLine = reader.currentLine;
    const since = performance.now();
    let heard = '';
    let heardAt = since;
    let isOnOwnLine = true;
    let isAtPrompt = false;
    const stops = [
      reader.listen('bytes', (bytes) => {
        heardAt = performance.now();
        if (heard.length < MAX_ANSWER_BYTES) heard += bytes;
      }),
      reader.listen('line', (line, sign) => {
        if (isOnOwnLine) isOnOwnLine = !line.isWhole;
        else if (prompt.begins(line.text)) isAtPrompt = true;
        else exchange.onLine?.(line, sign);
      }),
    ];
    const awaitPrompt = async (): Promise<CommandReply['stop']> => {
      while (!(await console.until(() => isAtPrompt, TICK_MS))) {
        const line = reader.currentLine;
        const quietMs = performance.now() - heardAt;
        // A console that does not echo Enter puts its next prompt on the same line.
        const isNew = !isOnOwnLine || line !== enteredLine;
        if (quietMs >= PROMPT_PAUSE_MS && isNew && prompt.ends(line)) break;
        if (console.hasEnded)
          throw await console.closedBefore(`${this.dialect.name} finished ${exchange.task}`);
        if (quietMs >= exchange.silenceSeconds * 1000 || exchange.givesUp?.(quietMs))
          return 'silence';
        if (performance.now() - since >= exchange.limitSeconds * 1000) return 'limit';
      }
      return undefined;
    };
    const stop = await this.unlessRestarted(
      exchange.task,
      awaitPrompt,
      exchange.crashStatus,
    ).finally(() => stops.forEach((stopListening) => stopListening()));
    reader.enter('bootloader', 'bootloader');
    const text = heard.replace(/^ ?\r*\n/, '').replace(/\r+\n/g, '\n');
    if (!stop) {
      const lines = text.slice(0, text.lastIndexOf('\n') + 1);
      return { answer: lines + prompt.textBefore(reader.currentLine) };
    }
    // Some boards would go on trying for ever.
    console.send(CTRL_C);
    return { answer: text, stop };
  }

  private async unlessRestarted<T>(
    task: string,
    work: () => Promise<T>,
    crashStatus: number = ExitStatus.labFault,
  ): Promise<T> {
    const interrupt = ({ line, sign, isLateReset }: Restart): void => {
      const cause = sign === 'crash' ? `${this.dialect.name} crashed` : 'the board restarted';
      const late = isLateReset ? ', probably from a reset that came late' : '';
      const status = sign === 'crash' ? crashStatus : ExitStatus.labFault;
      const failure = new Failure(`${cause} during ${task}${late}: ${quotable(line)}`, status);
      if (sign !== 'crash' && this.approach?.isResetPossible) this.lateReset ??= failure;
      this.console.interrupt(failure);
    };
    if (this.restart) interrupt(this.restart);
    const stopListening = this.console.reader.listen('restart', interrupt);
    try {
      await this.console.until(() => true);
      return await work();
    } finally {
      stopListening();
    }
  }
}
