// The server's commands that run to an end: get-config, status, reset, on and off.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { createInterface } from 'node:readline';
import { within } from '../../process/deadline.ts';
import { exitOf } from '../../process/exit.ts';
import {
  type BoardStatus,
  COMMAND,
  FEATURES,
  MESSAGE_PREFIX,
  NOT_ALLOWED,
  OCCUPIED,
  parseServerOptions,
  UnsupportedConfiguration,
  YOUR_TURN,
} from '../../shell/protocol.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import type { GivenOption } from '../../text/getopt.ts';
import { printable } from '../../text/printable.ts';
import { ExitStatus } from '../exit-status.ts';
import type { Connection } from './connection.ts';
import { collectText, MAX_TEXT_LENGTH, meaningfulLines, remoteFailure } from './output.ts';

const ANSWER_SECONDS = 30;

class NoAnswer extends Failure {}

/** For the commands that never wait for the board. */
async function query(connection: Connection, words: readonly string[]): Promise<string> {
  const { board } = connection;
  const session = connection.start(words, '-T');
  session.stdin.end();
  const [output, errors] = [collectText(session.stdout), collectText(session.stderr)];
  const exit = await within(ANSWER_SECONDS * 1000, exitOf(session, 'close'));
  const command = words[0] ?? '';
  if (!exit) {
    const message = `${board}: ${command} did not answer within ${ANSWER_SECONDS} s`;
    throw new NoAnswer(message, ExitStatus.labFault);
  }
  if (exit.status !== 0) throw remoteFailure(board, command, exit, meaningfulLines(errors()));
  if (output().length >= MAX_TEXT_LENGTH) {
    throw new Failure(`${board}: ${command} sent far too much`, ExitStatus.labFault);
  }
  return output();
}

export interface BoardConfig {
  readonly options: GivenOption[];
  readonly features: readonly string[];
}

export async function fetchConfig(connection: Connection): Promise<BoardConfig> {
  // The sh shell ignores the flag. A stricter server is asked again without it.
  const answer = await query(connection, [COMMAND.getConfig, '--features']).catch(
    (error: unknown) => {
      if (error instanceof NoAnswer) throw error;
      return query(connection, [COMMAND.getConfig]);
    },
  );
  const [line = '', features = ''] = new RegExp(`^${FEATURES}(.*)\n`).exec(answer) ?? [];
  try {
    return {
      options: parseServerOptions(answer.slice(line.length)),
      features: features.split(' '),
    };
  } catch (error) {
    if (error instanceof UnsupportedConfiguration)
      throw new Failure(error.message, ExitStatus.labFault);
    // Two lines, in this order, are what existing scripts look for.
    process.stderr.write(`novaboot: ${printable(causeOf(error))}\n`);
    const message = `Error processing configuration from the server ${connection.board}`;
    throw new Failure(message, ExitStatus.labFault);
  }
}

/** Undefined from the sh shell, which has no such command. */
export async function fetchStatus(connection: Connection): Promise<BoardStatus | undefined> {
  try {
    const status = JSON.parse(await query(connection, [COMMAND.status, '--json'])) as BoardStatus;
    if (Array.isArray(status.queue)) return status;
  } catch (error) {
    if (causeOf(error).includes(NOT_ALLOWED)) return undefined;
    if (error instanceof Failure) throw error;
  }
  throw new Failure(`${connection.board}: its status makes no sense`, ExitStatus.labFault);
}

export interface QueueListener {
  onQueued(): void;
  onTurn(): void;
}

/** What the command prints goes to our stderr, except the shell's own reason for a failure. */
async function follow(
  session: ChildProcessWithoutNullStreams,
  board: string,
  command: string,
  queue?: QueueListener,
): Promise<void> {
  const errors = collectText(session.stderr);
  const pass = (line: string): void =>
    void process.stderr.write(`${printable(line.replaceAll('\t', ' '))}\n`);
  createInterface(session.stdout).on('line', (line) => {
    if (line === OCCUPIED) queue?.onQueued();
    if (line === YOUR_TURN) queue?.onTurn();
    pass(line);
  });
  const exit = await exitOf(session, 'close');
  const lines = meaningfulLines(errors());
  const failure = exit.status === 0 ? undefined : remoteFailure(board, command, exit, lines);
  if (failure && lines.at(-1)?.includes(MESSAGE_PREFIX)) lines.pop();
  lines.forEach(pass);
  if (failure) throw failure;
}

export function runRemotely(
  connection: Connection,
  command: string,
  queue?: QueueListener,
): Promise<void> {
  const session = connection.start([command], '-T');
  session.stdin.end();
  return follow(session, connection.board, command, queue);
}

/** Starts the server's shell now. The returned function makes it reset the board. */
export function putResetOnStandby(connection: Connection): () => Promise<void> {
  const session = connection.start([COMMAND.reset, '--standby'], '-T');
  const done = follow(session, connection.board, COMMAND.reset);
  // If the run ends before the reset, nobody awaits it.
  done.catch(() => {});
  return () => {
    session.stdin.end('\n');
    return done;
  };
}
