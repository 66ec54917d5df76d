// Runs table.ts on what the board prints, and on the passing of time.
import { debug } from '../../../../text/debug.ts';
import type { Dialogue } from '../../../console/dialogue.ts';
import { LineCutter } from './lines.ts';
import { Prompt } from './prompt.ts';
import { Reader } from './reader.ts';
import type { Event, Fault, State } from './states.ts';
import { StopKeys } from './stop-keys.ts';
import { isApproaching, STAYS, TABLE } from './table.ts';

/** A prompt in the middle of a line counts only when nothing follows it for this long. */
const PROMPT_PAUSE_MS = 300;
const PROBE_AFTER_MS = 1500;

export interface Stop {
  readonly fault: Fault;
  readonly state: State;
  /** The line that showed it, and where that ends in its chunk. */
  readonly line: string;
  readonly end: number;
}

export class Machine {
  state: State = 'firmware';
  /** Set by the first fault, after which the machine stands still. */
  stop?: Stop;
  readonly keys: StopKeys;
  readonly reader: Reader;
  /** Tells a banner of what we boot from the board's own, where that was not seen. */
  isKernelsBanner: (line: string) => boolean = () => false;
  private readonly lines = new LineCutter();
  private enteredAt = Date.now();
  private probedAt = 0;

  constructor(dialogue: Dialogue, prompt: string, stopKey: string | undefined) {
    this.keys = new StopKeys(dialogue, stopKey);
    this.reader = new Reader(new Prompt(prompt), this.keys);
  }

  private get msInState(): number {
    return Date.now() - this.enteredAt;
  }

  get currentLine(): string {
    return this.lines.current;
  }

  enter(state: State): void {
    if (state === this.state) return;
    debug(`U-Boot: ${state}`);
    [this.state, this.enteredAt] = [state, Date.now()];
    this.keys.noteNewState();
  }

  hear(chunk: string): void {
    const before = this.state;
    for (const line of this.lines.cut(chunk)) {
      const event = isApproaching(this.state)
        ? this.reader.readStarting(line)
        : this.reader.readWorking(line);
      const isKernels = event === 'banner' && this.isKernelsBanner(line.text);
      if (event) this.fire(isKernels ? 'otherBanner' : event, line.text, line.end);
    }
    // Keys wait for the end of the chunk, since a countdown may turn out to be a menu's.
    if (this.state !== before) this.fire('tick');
  }

  /** Call it every few hundredths of a second while waiting for the prompt. */
  tick(): void {
    const { reader } = this;
    const isStarting = isApproaching(this.state);
    const quietMs = Date.now() - reader.newsAt;
    const paused = quietMs >= PROMPT_PAUSE_MS && reader.readPaused(this.currentLine, isStarting);
    if (paused) this.fire(paused);
    const isDue = Math.min(quietMs, Date.now() - this.probedAt) >= PROBE_AFTER_MS;
    if (isDue && !reader.approach.isResetting) {
      this.probedAt = Date.now();
      this.fire('pause');
    }
    const stay = STAYS[this.state];
    if (stay && (quietMs >= stay.silenceMs || this.msInState >= stay.limitMs))
      this.fire('overstayed');
    this.fire('tick');
  }

  fire(event: Event, line = this.currentLine, end = 0): void {
    const reaction = TABLE[this.state][event];
    if (!reaction || this.stop) return;
    if ('fail' in reaction) {
      this.stop = { fault: reaction.fail, state: this.state, line, end };
      return;
    }
    if (reaction.go) this.enter(reaction.go);
    if (reaction.act && this.keys.act(reaction.act, this.msInState)) {
      this.reader.approach.notePress(this.keys.withoutEcho(this.currentLine));
    }
  }
}
