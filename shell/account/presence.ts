// Notices that the caller has left. Without a terminal sshd sends no SIGHUP, and the end of stdin
// means nothing (ssh -n), so the parent process and the output pipes are watched too.
import { statusOfSignal } from '../../process/exit.ts';
import { Failure } from '../../text/failure.ts';
import { isConnectionGone } from './connection.ts';
import { isReaderGone, onReaderGone } from './output-reader.ts';

/** Why a session ends before its command does: the caller left, was kicked, or met a limit. */
export class SessionEnded extends Failure {}

export class Presence {
  /** It has ended by the caller's own doing, or with their connection. */
  hasLeft = false;
  private readonly controller = new AbortController();
  private timer?: NodeJS.Timeout;
  private isWatchingOutput = false;
  private isToldOfLeaving = false;
  private verifying?: Promise<void>;
  /** Aborts with a SessionEnded. */
  readonly signal: AbortSignal = this.controller.signal;
  readonly ended: Promise<undefined> = new Promise((resolve) =>
    this.signal.addEventListener('abort', () => resolve(undefined)),
  );

  constructor() {
    for (const signal of ['SIGINT', 'SIGQUIT'] as const) {
      process.on(signal, () => this.leave(`ended by ${signal}`, signal));
    }
    process.on('SIGHUP', () => this.leave());
    process.on('SIGTERM', () => this.end('ended by SIGTERM', statusOfSignal('SIGTERM')));
    // Ctrl-Z in the queue would stall everyone behind.
    process.on('SIGTSTP', () => {});
    for (const stream of [process.stdout, process.stderr]) stream.on('error', () => this.leave());
  }

  end(reason: string, status?: number): void {
    this.controller.abort(new SessionEnded(reason, status));
  }

  leave(reason: string = 'the connection was closed', signal: NodeJS.Signals = 'SIGHUP'): void {
    this.hasLeft ||= !this.signal.aborted;
    this.end(reason, statusOfSignal(signal));
  }

  /** For a command whose own protocol tells when the caller has left. It saves all polling. */
  leaveWhen(left: Promise<unknown>): void {
    this.isToldOfLeaving = true;
    void left.then(() => this.leave());
  }

  checkParent(): void {
    if (isConnectionGone()) this.leave();
  }

  checkParentEvery(milliseconds: number): void {
    this.checkParent();
    clearInterval(this.timer);
    if (!this.isToldOfLeaving) this.timer = setInterval(() => this.checkParent(), milliseconds);
  }

  /** Looks once at everything that can show that the caller has left. */
  async isStillHere(): Promise<boolean> {
    this.checkParent();
    if (!this.isToldOfLeaving && !this.signal.aborted) {
      await (this.verifying ??= isReaderGone().then((isGone) => {
        this.verifying = undefined;
        if (isGone) this.leave();
      }));
    }
    return !this.signal.aborted;
  }

  /** It costs a process, so it is only for a shell whose ghost would be in someone's way. */
  watchOutput(): void {
    if (this.isWatchingOutput || this.isToldOfLeaving) return;
    this.isWatchingOutput = true;
    onReaderGone(() => this.leave());
  }
}
