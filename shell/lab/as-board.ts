// Runs a command as one of the lab's boards, for the lab's caller.
import type { ChildProcess, SpawnOptions } from 'node:child_process';
import { userInfo } from 'node:os';
import { within } from '../../process/deadline.ts';
import { describeExit, exitOf } from '../../process/exit.ts';
import { spawn } from '../../process/spawn.ts';
import { causeOf } from '../../text/failure.ts';
import { excerpt, printable } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import { fromLabArguments, type LabTurn } from '../account/from-lab.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';

const DEFAULT_SECONDS = 20;
const DEFAULT_BYTES = 1 << 20;

export interface BoardCommand extends LabTurn {
  readonly board: string;
  readonly caller: Caller;
  readonly words: readonly string[];
}

export function spawnAsBoard(command: BoardCommand, options: SpawnOptions): ChildProcess {
  const { board, caller, words, ...turn } = command;
  // sudo's rule names the lab's login shell.
  const shell = [userInfo().shell ?? '', ...fromLabArguments(caller, turn), ...words];
  return spawn('sudo', ['-n', '-u', board, '--', ...shell], { cwd: '/', ...options });
}

export interface BoardAnswer {
  readonly status: number;
  /** The board's admin may have made it up, so check it, and make it printable. */
  readonly output: string;
  /** If the status is not 0: why, as one printable line. */
  readonly failure?: string;
}

export interface AnswerLimits {
  readonly seconds?: number;
  readonly bytes?: number;
  /** Of the output. With latin1, each byte arrives as one character. */
  readonly encoding?: BufferEncoding;
}

/** The last line of a board's stderr, fit to be shown. */
export function complaintIn(errors: string): string {
  const line = errors.trim().split('\n').at(-1) ?? '';
  return printable(excerpt(line.replace(MESSAGE_PREFIX, ''), 300));
}

/** Never rejects. The board gets neither the caller's input nor its terminal. */
export async function askBoard(
  command: BoardCommand,
  { seconds = DEFAULT_SECONDS, bytes = DEFAULT_BYTES, encoding = 'utf8' }: AnswerLimits = {},
): Promise<BoardAnswer> {
  const child = spawnAsBoard(command, { stdio: ['ignore', 'pipe', 'pipe'], detached: true });
  const texts = { stdout: '', stderr: '' };
  const flooded = new Promise<string>((resolve) => {
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.setEncoding(name === 'stdout' ? encoding : 'utf8').on('data', (text: string) => {
        if ((texts[name] += text).length > bytes) resolve('its answer is too long');
      });
    }
  });
  const ending = Promise.race([exitOf(child, 'close'), flooded]);
  const end = await within(seconds * 1000, ending).catch(
    (error: unknown) => `cannot run sudo: ${causeOf(error)}`,
  );
  child.stdout?.destroy();
  child.stderr?.destroy();
  if (typeof end !== 'object') {
    return { status: 1, output: '', failure: end ?? `it did not answer within ${seconds} s` };
  }
  const failure = complaintIn(texts.stderr) || `its shell ${describeExit(end)}`;
  return { status: end.status, output: texts.stdout, ...(end.status !== 0 && { failure }) };
}
