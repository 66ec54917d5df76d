// What stays in force from the boot command to the end of the run: the user's patterns, the
// bootloader's watch and the time limits. The guards only listen, so another stage can be the one
// that waits on the console.
import { startTimer } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import type { BootWatch } from '../bootloader/boot-watch.ts';
import type { Guard } from '../linux/guard.ts';
import type { Goals } from './goals.ts';
import { Judge } from './judge.ts';
import { Signal } from '../ground/signal.ts';
import { failureAfterTrace } from './trace.ts';

export class Guards implements Guard {
  /** An --exiton pattern has matched. */
  readonly passed = new Signal();
  /** A rule has ended the matching, as --send does. */
  readonly answeredLast = new Signal();
  /** --exiton-timeout has passed. */
  readonly timeUp = new Signal();
  readonly judge: Judge;
  private readonly tripped = new Signal();
  private fault?: Promise<unknown>;
  private sinceSuccess = '';
  private isHandedOver = false;
  private readonly deadline?: NodeJS.Timeout;
  private readonly silence?: NodeJS.Timeout;
  private readonly stopListening: () => void;

  constructor(
    private readonly dialogue: Dialogue,
    private readonly goals: Goals,
    readonly bootWatch?: BootWatch,
  ) {
    this.judge = new Judge(dialogue, goals, {
      passed: (rest) => {
        this.sinceSuccess = rest;
        this.passed.raise();
      },
      failed: (match) => this.trip(() => failureAfterTrace(dialogue, match)),
      answeredLast: () => this.answeredLast.raise(),
      broke: (error) => this.trip(() => error),
    });
    const { timeoutSeconds, silenceSeconds } = goals;
    if (timeoutSeconds)
      this.deadline = startTimer(timeoutSeconds * 1000, () => this.timeUp.raise());
    if (silenceSeconds) this.silence = startTimer(silenceSeconds * 1000, () => this.noteSilence());
    // With nothing to await first, the system's dialect sorts the text from its first byte.
    this.isHandedOver = goals.usesSystem && goals.exitOn.length === 0;
    this.stopListening = dialogue.onOutput((bytes) => this.hear(bytes));
    this.hear(dialogue.unread);
  }

  /** From here on, the user's patterns search only what `see` is given. */
  handOver(): void {
    if (this.isHandedOver) return;
    this.isHandedOver = true;
    this.dialogue.unread = this.sinceSuccess;
    this.judge.resume();
  }

  see(bytes: string): void {
    this.judge.see(bytes);
  }

  during<T>(awaited: string, work: Promise<T>): Promise<T> {
    const late = this.timeUp.raised.then(() => {
      const message = `${awaited} did not arrive within ${this.goals.timeoutSeconds} s`;
      throw new Failure(message, ExitStatus.timeout);
    });
    return this.unlessTripped(Promise.race([work, late]));
  }

  /** Like `during`, with no deadline. */
  async unlessTripped<T>(work: Promise<T>): Promise<T> {
    await Promise.race([work.catch(() => {}), this.tripped.raised]);
    if (this.fault) throw await this.fault;
    return work;
  }

  stop(): void {
    clearTimeout(this.deadline);
    clearTimeout(this.silence);
    this.judge.rest();
    this.stopListening();
  }

  private hear(bytes: string): void {
    this.silence?.refresh();
    const setback = this.bootWatch?.see(bytes);
    if (this.passed.isRaised && !this.isHandedOver) this.sinceSuccess += bytes;
    if (!this.isHandedOver) this.judge.see(bytes.slice(0, setback?.end));
    if (!setback) return;
    this.judge.decide();
    if (!this.passed.isRaised || this.goals.usesSystem) this.trip(() => setback.failure);
  }

  private noteSilence(): void {
    // A slow reader of our output holds the console back; the board is not to blame.
    if (this.dialogue.console.output.isPaused()) {
      this.silence?.refresh();
      return;
    }
    const message = `the board has printed nothing for ${this.goals.silenceSeconds} s`;
    this.trip(() => new Failure(message, ExitStatus.timeout));
  }

  /** The first cause wins. */
  private trip(cause: () => unknown): void {
    this.fault ??= Promise.resolve(cause());
    this.judge.rest();
    this.tripped.raise();
  }
}
