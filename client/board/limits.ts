// --exiton-timeout and --silence-timeout, and the rule that a stalled network is not the kernel's fault.
import { startTimer, within } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus, labFault } from '../runtime/exit-status.ts';
import type { Goals } from './goals.ts';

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

export function lateFailure(awaited: string | undefined, seconds: number | undefined): Failure {
  return new Failure(`${awaited} did not arrive within ${seconds} s`, ExitStatus.timeout);
}

export class TimeLimits {
  /** --exiton-timeout has passed. */
  isTimeUp = false;
  private deadline?: NodeJS.Timeout;
  private silence?: NodeJS.Timeout;
  private stopListening?: () => void;

  /** `onLate` is called with the failure of a wait that has taken too long. */
  constructor(
    private readonly console: BoardConsole,
    private readonly goals: Goals,
    private readonly onLate: (failure: Failure) => void,
  ) {}

  /** The limits count from here. `awaited` names the wait in progress, if the time limits it. */
  start(awaited: () => string | undefined): void {
    const { timeoutSeconds, silenceSeconds } = this.goals;
    const noteTimeUp = (): void => {
      this.isTimeUp = true;
      this.checkTime(awaited());
      this.console.wake();
    };
    if (timeoutSeconds) this.deadline = startTimer(timeoutSeconds * 1000, noteTimeUp);
    if (!silenceSeconds) return;
    this.silence = startTimer(silenceSeconds * 1000, () => this.noteSilence());
    this.stopListening = this.console.reader.listen('pause', () => this.silence?.refresh());
  }

  checkTime(awaited: string | undefined): void {
    if (this.isTimeUp && awaited !== undefined)
      this.onLate(lateFailure(awaited, this.goals.timeoutSeconds));
  }

  stop(): void {
    [this.deadline, this.silence].forEach(clearTimeout);
    this.stopListening?.();
  }

  private noteSilence(): void {
    // A slow reader of our output holds the console back; the board is not to blame.
    if (this.console.stream.output.isPaused()) {
      this.silence?.refresh();
      return;
    }
    const message = `the board has printed nothing for ${this.goals.silenceSeconds} s`;
    this.onLate(new Failure(message, ExitStatus.timeout));
  }
}
