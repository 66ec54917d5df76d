// The server's commands that run to an end: get-config, status, reset, on and off.
import { createInterface } from 'node:readline';
import { within } from '../../process/deadline.ts';
import { exitOf } from '../../process/exit.ts';
import {
  type BoardStatus,
  COMMAND,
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

/** For the commands that never wait for the board. */
async function query(connection: Connection, words: readonly string[]): Promise<string> {
  const { board } = connection;
  const session = connection.start(words, '-T');
  session.stdin.end();
  const [output, errors] = [collectText(session.stdout), collectText(session.stderr)];
  const exit = await within(ANSWER_SECONDS * 1000, exitOf(session, 'close'));
  const fault = (what: string): Failure =>
    new Failure(`${board}: ${words[0]} ${what}`, ExitStatus.labFault);
  if (!exit) throw fault(`did not answer within ${ANSWER_SECONDS} s`);
  if (exit.status !== 0)
    throw remoteFailure(board, words.join(' '), exit, meaningfulLines(errors()));
  if (output().length >= MAX_TEXT_LENGTH) throw fault('sent far too much');
  return output();
}

export async function fetchOptions(connection: Connection): Promise<GivenOption[]> {
  const targetConfig = await query(connection, [COMMAND.getConfig]);
  try {
    return parseServerOptions(targetConfig);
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
export async function runRemotely(
  connection: Connection,
  command: string,
  queue?: QueueListener,
): Promise<void> {
  const session = connection.start([command], '-T');
  session.stdin.end();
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
  const failure =
    exit.status === 0 ? undefined : remoteFailure(connection.board, command, exit, lines);
  if (failure && lines.at(-1)?.includes(MESSAGE_PREFIX)) lines.pop();
  lines.forEach(pass);
  if (failure) throw failure;
}
