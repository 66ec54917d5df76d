// A turn at the sh shell or at release 1's, which have no `session`: the console on a terminal, and a command for each step.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { within } from '../../../../process/deadline.ts';
import { type Exit, exitOf } from '../../../../process/exit.ts';
import {
  AVAILABLE,
  COMMAND,
  CONNECTED,
  CONSOLE_ENDED,
  MESSAGE_PREFIX,
  OCCUPIED,
  QUEUE_PLACE,
  YOUR_TURN,
} from '../../../../shell/protocol.ts';
import { causeOf, type Failure } from '../../../../text/failure.ts';
import { meaningfulLines } from '../../../runtime/collect-text.ts';
import type { TargetConsole, BoardDescription } from '../../target.ts';
import { runAction } from '../link/commands.ts';
import type { Link } from '../link/link.ts';
import { remoteCause, RemoteFailure, statusOfRefusal } from '../link/remote-failure.ts';
import { askForBoard } from '../turn/describe.ts';
import type { RemoteTurn, QueueReport } from '../turn/turn.ts';
import { extractNotices } from './notices.ts';

const LAST_WORDS_BYTES = 1024;
const LAST_WORDS_MS = 10_000;

function isProgress(line: string): boolean {
  return [QUEUE_PLACE, YOUR_TURN, AVAILABLE, CONNECTED].some((start) => line.startsWith(start));
}

export class ConsoleTurn implements RemoteTurn {
  readonly queued: Promise<void>;
  readonly next: Promise<void>;
  /** After `claim`, the board is still untouched then. */
  readonly granted: Promise<void>;
  readonly isInLab = false;
  private readonly greeted: Promise<void>;
  private readonly ssh: ChildProcessWithoutNullStreams;
  private readonly exit: Promise<Exit>;
  private readonly output = extractNotices((text) =>
    this.link.scope.io.say(text.replace(MESSAGE_PREFIX, `${this.link.name}: `)),
  );
  private lastWords = '';
  private isGreeted = false;

  constructor(
    readonly link: Link,
    /** Leaves the board untouched until `open`. The sh shell cannot. */
    private readonly claims: boolean,
    private readonly report: QueueReport,
  ) {
    this.ssh = link.start([claims ? COMMAND.claim : COMMAND.console], '-tt');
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
    this.next = arrivalOf(`${QUEUE_PLACE}1`);
    this.greeted = Promise.race([arrivalOf(CONNECTED), refused]);
    this.granted = Promise.race([arrivalOf(AVAILABLE), this.greeted]);
    // A turn that is given up is refused too, and nobody awaits it any more.
    this.granted.catch(() => {});
    this.readPreamble((line) => arrivals.get(line)?.());
  }

  describe(): Promise<BoardDescription> {
    return askForBoard(this.link);
  }

  async open(): Promise<TargetConsole> {
    await this.granted;
    if (this.claims) this.ssh.stdin.write('\n');
    await this.greeted;
    const closed = this.exit.then((exit) => (exit.status === 0 ? undefined : this.failureOf(exit)));
    return { input: this.ssh.stdin, output: this.output, closed, greeting: CONNECTED };
  }

  reset(): Promise<void> {
    return this.whileConnected(runAction(this.link, COMMAND.reset));
  }

  async whileConnected(command: Promise<void>): Promise<void> {
    try {
      await command;
    } catch (error) {
      // Both are lab faults, so the text only chooses the better of two messages.
      const isConsoleEnding = causeOf(error).endsWith(CONSOLE_ENDED);
      const exit = isConsoleEnding && (await within(LAST_WORDS_MS, this.exit));
      throw exit && exit.status !== 0 ? this.failureOf(exit) : error;
    }
  }

  async leave(): Promise<void> {
    this.ssh.kill();
    this.output.resume();
    await within(LAST_WORDS_MS, this.exit);
  }

  private failureOf(exit: Exit): Failure {
    const { name } = this.link;
    if (exit.status === 0) {
      return new RemoteFailure(name, 'console ended without a greeting; is it a novaboot account?');
    }
    const lines = meaningfulLines(this.lastWords).filter((line) => !isProgress(line));
    const cause = remoteCause(COMMAND.console, exit, lines);
    return new RemoteFailure(name, cause, this.isGreeted ? undefined : statusOfRefusal(exit));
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
          this.isGreeted = true;
          this.output.write(pending);
          stdout.off('data', read).pipe(this.output);
          return onLine(CONNECTED);
        }
        pending = pending.subarray(end + 1);
        const isForUser =
          line !== AVAILABLE && (isProgress(line) || !line.includes(MESSAGE_PREFIX));
        if (line !== '' && isForUser) this.report(line);
        onLine(line);
      }
    };
    stdout.on('data', read);
  }
}
