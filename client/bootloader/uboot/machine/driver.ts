// Feeds the machine from the console, and lets a caller wait until it is at the prompt or has failed.
import type { Dialogue } from '../../../console/dialogue.ts';
import type { Machine } from './machine.ts';

const TICK_MS = 50;
const MAX_ANSWER_BYTES = 16 << 20;

/** Patience follows progress: a board that keeps printing has until the limit. */
export interface Patience {
  readonly silenceMs: number;
  readonly limitMs: number;
  /** When the wait began. */
  readonly since: number;
}

export class Driver {
  /** What the board has printed since `forget`. */
  heard = '';
  private wake?: () => void;
  readonly detach: () => void;

  constructor(
    private readonly dialogue: Dialogue,
    private readonly machine: Machine,
  ) {
    this.detach = dialogue.onOutput((bytes) => this.hear(bytes));
    void dialogue.outputEnded.raised.then(() => this.wake?.());
  }

  hear(bytes: string): void {
    if (this.heard.length < MAX_ANSWER_BYTES) this.heard += bytes;
    this.machine.hear(bytes);
    this.wake?.();
  }

  forget(): void {
    this.heard = '';
    this.dialogue.forget();
  }

  /** Afterwards the machine is at the prompt, or has a `stop`. `patience` is asked anew each tick. */
  async untilPrompt(patience: () => Patience): Promise<void> {
    const { machine } = this;
    const ticker = setInterval(() => {
      machine.tick();
      this.checkTime(patience());
      this.wake?.();
    }, TICK_MS);
    await this.until(() => {
      if (this.dialogue.outputEnded.isRaised) machine.fire('closed');
      return machine.state === 'prompt';
    });
    clearInterval(ticker);
  }

  /** Waits for `work`, unless the machine stops first. */
  async unlessStopped(work: Promise<void>): Promise<void> {
    await Promise.race([work, this.until(() => false)]);
  }

  private until(isDone: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.wake = () => {
        if (isDone() || this.machine.stop) resolve();
      };
      this.wake();
    });
  }

  private checkTime({ silenceMs, limitMs, since }: Patience): void {
    const { machine } = this;
    const quietMs = Date.now() - Math.max(since, machine.reader.newsAt);
    if (quietMs >= silenceMs) machine.fire('silence');
    if (Date.now() - since >= limitMs) machine.fire('timeout');
  }
}
