// A turn at the sh novaboot-shell: the console on a terminal, and a command for each step.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { PassThrough } from 'node:stream';
import { within } from '../../../../process/deadline.ts';
import { type Exit, exitOf } from '../../../../process/exit.ts';
import { COMMAND, CONNECTED, MESSAGE_PREFIX, OCCUPIED } from '../../../../shell/protocol.ts';
import type { Failure } from '../../../../text/failure.ts';
import { meaningfulLines } from '../../../runtime/collect-text.ts';
import type { TargetConsole, BoardDescription } from '../../target.ts';
import { runAction } from '../link/commands.ts';
import type { Link } from '../link/link.ts';
import { remoteCause, RemoteFailure } from '../link/remote-failure.ts';
import { askForBoard } from './describe.ts';
import type { RemoteTurn, QueueReport } from './turn.ts';

const LAST_WORDS_BYTES = 1024;
const LEAVING_MS = 10_000;

export class ShShellTurn implements RemoteTurn {
  readonly queued: Promise<void>;
  /** The sh shell tells no places. */
  readonly next = new Promise<void>(() => {});
  readonly granted: Promise<void>;
  readonly isInLab = false;
  private readonly ssh: ChildProcessWithoutNullStreams;
  private readonly exit: Promise<Exit>;
  private readonly output = new PassThrough();
  private lastWords = '';

  constructor(
    readonly link: Link,
    private readonly report: QueueReport,
  ) {
    this.ssh = link.start([COMMAND.console], '-tt');
    this.ssh.stderr.resume();
    this.exit = exitOf(this.ssh, 'close');
    this.ssh.stdout.on('data', (chunk: Buffer) => {
      const text = this.lastWords + chunk.subarray(-LAST_WORDS_BYTES).toString();
      this.lastWords = text.slice(-LAST_WORDS_BYTES);
    });
    const arrivals = new Map<string, () => void>();
    const arrivalOf = (line: string): Promise<void> =>
      new Promise((resolve) => arrivals.set(line, resolve));
    const refused = this.exit.then((exit) => Promise.reject(this.failureOf(exit)));
    this.queued = arrivalOf(OCCUPIED);
    this.granted = Promise.race([arrivalOf(CONNECTED), refused]);
    // A turn that is given up is refused too, and nobody awaits it any more.
    this.granted.catch(() => {});
    this.readPreamble((line) => arrivals.get(line)?.());
  }

  describe(): Promise<BoardDescription> {
    return askForBoard(this.link);
  }

  async open(): Promise<TargetConsole> {
    await this.granted;
    const closed = this.exit.then((exit) => (exit.status === 0 ? undefined : this.failureOf(exit)));
    return { input: this.ssh.stdin, output: this.output, closed, greeting: CONNECTED };
  }

  reset(): Promise<void> {
    return runAction(this.link, COMMAND.reset);
  }

  whileConnected(command: Promise<void>): Promise<void> {
    return command;
  }

  async leave(): Promise<void> {
    this.ssh.kill();
    this.output.resume();
    await within(LEAVING_MS, this.exit);
  }

  private failureOf(exit: Exit): Failure {
    const { name } = this.link;
    if (exit.status === 0) {
      return new RemoteFailure(name, 'console ended without a greeting; is it a novaboot account?');
    }
    const lines = meaningfulLines(this.lastWords).filter((line) => line !== CONNECTED);
    const cause = remoteCause(COMMAND.console, exit, lines);
    return new RemoteFailure(name, cause);
  }

  /** Shows the lines about the queue. From the greeting on, everything is console output. */
  private readPreamble(onLine: (line: string) => void): void {
    const { stdout } = this.ssh;
    let pending = Buffer.alloc(0);
    const read = (chunk: Buffer): void => {
      pending = Buffer.concat([pending.subarray(-LAST_WORDS_BYTES), chunk]);
      for (let end = pending.indexOf('\n'); end >= 0; end = pending.indexOf('\n')) {
        const line = pending.toString('utf8', 0, end).trimEnd();
        if (line.endsWith(CONNECTED)) {
          this.output.write(pending);
          stdout.off('data', read).pipe(this.output);
          return onLine(CONNECTED);
        }
        pending = pending.subarray(end + 1);
        if (line !== '' && !line.includes(MESSAGE_PREFIX)) this.report(line);
        onLine(line);
      }
    };
    stdout.on('data', read);
  }
}
