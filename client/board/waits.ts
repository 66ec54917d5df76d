// The waits on one system: their time limits, and the first fault, which ends them all.
import { startTimer, within } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus, labFault } from '../runtime/exit-status.ts';
import type { Goals } from '../task/goals.ts';

const ANSWER_SECONDS = 6;

/** Resolves to the lab fault, if the way to the board no longer answers. */
export async function connectionFault({ stream }: BoardConsole): Promise<Failure | undefined> {
  if (!stream.roundTrip) return undefined;
  const outcome = await within(
    ANSWER_SECONDS * 1000,
    Promise.race([stream.closed, stream.roundTrip()]).then((broken) => ({ broken })),
  );
  if (outcome) return outcome.broken ?? undefined;
  return labFault(`the connection has stalled: the server did not answer for ${ANSWER_SECONDS} s`);
}

/** A time-out is not the board's doing if the network has stalled. */
export async function unlessStalled(console: BoardConsole, error: unknown): Promise<unknown> {
  const isLate = error instanceof Failure && error.status === ExitStatus.timeout;
  return (isLate && (await connectionFault(console))) || error;
}

export function lateFailure(awaited: string | undefined, seconds: number | undefined): Failure {
  return new Failure(`${awaited} did not arrive within ${seconds} s`, ExitStatus.timeout);
}

/** Whoever reads the console for us. */
interface Listener {
  /** Resolves once it has dealt with all that has come. */
  catchUp(): Promise<void>;
  /** Nothing that it finds from now on will be waited for. */
  noteFault(): void;
}

export class Waits {
  /** --exiton-timeout has passed. */
  isTimeUp = false;
  /** Names the wait in progress, as in "a shell". */
  awaited?: string;
  /** It has interrupted the console, or is about to. */
  fault?: Promise<unknown>;
  private limitSeconds?: number;
  private deadline?: NodeJS.Timeout;
  private silence?: NodeJS.Timeout;
  private stopListening?: () => void;

  constructor(
    private readonly console: BoardConsole,
    private readonly goals: Goals,
    private readonly listener: Listener,
  ) {}

  /** --exiton-timeout and --silence-timeout count from here. */
  startClock(): void {
    const { timeoutSeconds, silenceSeconds } = this.goals;
    if (timeoutSeconds) this.setDeadline(timeoutSeconds);
    if (!silenceSeconds) return;
    this.silence = startTimer(silenceSeconds * 1000, () => this.noteSilence());
    this.stopListening = this.console.reader.listen('pause', () => this.silence?.refresh());
  }

  /** This time from now takes the place of the user's limits. */
  allowOnly(seconds: number): void {
    this.stopClock();
    this.setDeadline(seconds);
  }

  /** What was watched has ended well: its silence is no fault, and a --failon has had its time. */
  endTime(): void {
    this.stopClock();
    if (this.goals.watchesForFailure) this.noteTimeUp();
  }

  stopClock(): void {
    [this.deadline, this.silence].forEach(clearTimeout);
    this.stopListening?.();
    this.isTimeUp = false;
  }

  /** Settles as `work` does, unless a fault comes first. Without `awaited`, time is no fault. */
  async during<T>(
    awaited: string | undefined,
    work: () => Promise<T>,
    timeoutMs?: number,
  ): Promise<T> {
    const { console } = this;
    this.awaited = awaited;
    this.checkTime();
    const timer =
      timeoutMs &&
      startTimer(timeoutMs, () => this.interrupt(lateFailure(awaited, timeoutMs / 1000)));
    const [result] = await Promise.allSettled([work()]);
    clearTimeout(timer);
    if (result.status === 'rejected') await console.reader.doubt;
    await this.listener.catchUp();
    this.awaited = undefined;
    if (this.fault) throw await unlessStalled(console, await this.fault);
    if (result.status === 'rejected') throw await unlessStalled(console, result.reason);
    return result.value;
  }

  /** The first cause wins. It may be a promise, of a failure that waits for its trace. */
  interrupt(cause: unknown): void {
    this.listener.noteFault();
    this.fault ??= Promise.resolve(cause).then((failure) => {
      this.console.interrupt(failure);
      return failure;
    });
  }

  resume(): void {
    this.fault = undefined;
    this.console.resume();
  }

  private setDeadline(seconds: number): void {
    this.limitSeconds = seconds;
    this.deadline = startTimer(seconds * 1000, () => this.noteTimeUp());
  }

  private noteTimeUp(): void {
    this.isTimeUp = true;
    this.checkTime();
    this.console.wake();
  }

  private checkTime(): void {
    if (this.isTimeUp && this.awaited !== undefined)
      this.interrupt(lateFailure(this.awaited, this.limitSeconds ?? this.goals.timeoutSeconds));
  }

  private noteSilence(): void {
    // A slow reader of our output holds the console back; the board is not to blame.
    if (this.console.stream.output.isPaused()) {
      this.silence?.refresh();
      return;
    }
    const message = `the board has printed nothing for ${this.goals.silenceSeconds} s`;
    this.interrupt(new Failure(message, ExitStatus.timeout));
  }
}
