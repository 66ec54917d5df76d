// The server's commands that run to an end: get-config, status, reset, break, on and off.
import { createInterface } from 'node:readline';
import { within } from '../../../../process/deadline.ts';
import type { Exit } from '../../../../process/exit.ts';
import {
  COMMAND,
  MESSAGE_PREFIX,
  OCCUPIED,
  QUEUE_PLACE,
  STATUS_NO_SUCH_BOARD,
  YOUR_TURN,
} from '../../../../shell/protocol.ts';
import { printable } from '../../../../text/printable.ts';
import { collectText } from '../../../runtime/collect-text.ts';
import type { Link } from './link.ts';
import { remoteCause, RemoteFailure, statusOfRefusal } from './remote-failure.ts';

/** For a command that never waits for the board. */
export const ANSWER_SECONDS = 30;
/** For a command that works on the board. A reset_cmd may flash a whole chip. */
export const ACTION_SECONDS = 1800;

/** A lab's status names each waiter at each board: 3 MB for 500 at 50. */
const MAX_ANSWER_LENGTH = 8 << 20;

export class CommandFailure extends RemoteFailure {
  constructor(
    name: string,
    cause: string,
    readonly exit: Exit,
    status?: number,
  ) {
    super(name, cause, status);
  }
}

export async function inTime<T>(
  seconds: number,
  { name, command }: { name: string; command: string },
  answer: Promise<T>,
): Promise<T> {
  const came = await within(
    seconds * 1000,
    answer.then((value) => ({ value })),
  );
  if (came) return came.value;
  throw new RemoteFailure(name, `${command} did not answer within ${seconds} s`);
}

export async function query(link: Link, command: string, ...args: string[]): Promise<string> {
  const { name } = link;
  const remote = link.open([command, ...args]);
  remote.stdin.end();
  const output = collectText(remote.stdout, MAX_ANSWER_LENGTH);
  const { exit, errors } = await inTime(ANSWER_SECONDS, { name, command }, remote.ended);
  if (exit.status !== 0) {
    const status = exit.status === STATUS_NO_SUCH_BOARD ? statusOfRefusal(exit) : undefined;
    throw new CommandFailure(name, remoteCause(command, exit, errors), exit, status);
  }
  if (output().length < MAX_ANSWER_LENGTH) return output();
  throw new RemoteFailure(name, `${command} sent far too much`);
}

/** The sh shell too answers this at once. A refusal is an answer too. */
export async function roundTrip(link: Link): Promise<void> {
  const remote = link.open([COMMAND.getConfig]);
  remote.stdin.end();
  remote.stdout.resume();
  link.scope.defer(() => remote.kill());
  await remote.ended;
}

/** Shows a line that a command on the server printed. */
export function passOn({ scope }: Link, line: string): void {
  scope.io.eraseBar();
  if (!scope.io.isQuiet) scope.io.stderr.write(`${printable(line.replaceAll('\t', ' '))}\n`);
}

export interface RunningAction {
  readonly queued: Promise<void>;
  /** Resolves when the wait is over, or the command. */
  readonly granted: Promise<void>;
  readonly done: Promise<void>;
}

/** What the command prints goes to our stderr, except the shell's own reason for a failure. */
export function startAction(link: Link, command: string): RunningAction {
  const remote = link.open([command]);
  remote.stdin.end();
  const lines = createInterface(remote.stdout).on('line', (line) => passOn(link, line));
  const arrivalOf = (wanted: string): Promise<void> =>
    new Promise((resolve) => lines.on('line', (line) => line.startsWith(wanted) && resolve()));
  const done = remote.ended.then(({ exit, errors }) => {
    const cause = remoteCause(command, exit, errors);
    if (exit.status !== 0 && errors.at(-1)?.includes(MESSAGE_PREFIX)) errors.pop();
    errors.forEach((line) => passOn(link, line));
    if (exit.status !== 0) throw new CommandFailure(link.name, cause, exit);
  });
  const granted = Promise.race([arrivalOf(YOUR_TURN), done.catch(() => {})]);
  // A board that is reserved for others need not be occupied.
  const queued = Promise.race([arrivalOf(OCCUPIED), arrivalOf(QUEUE_PLACE)]);
  return { queued, granted, done };
}

/** For a connection that holds the board, so that nothing queues. */
export function runAction(
  link: Link,
  command: (typeof COMMAND)['reset' | 'break' | 'on' | 'off'],
): Promise<void> {
  return inTime(ACTION_SECONDS, { name: link.name, command }, startAction(link, command).done);
}
