// --run: the command's output goes to stdout as it comes.
import type { Agent } from './agent/agent.ts';
import { assignment } from './agent/quoting.ts';
import { STOP } from './agent/requests.ts';
import { promptOf } from './login/prompts.ts';

type OnOutput = (bytes: string) => void;

export interface ShellCommand {
  readonly text: string;
  /** Without `onError` it gets stderr too, and every line ends in a bare LF. */
  readonly onOutput: OnOutput;
  /** Gets stderr, once the command has ended. */
  readonly onError?: OnOutput;
  /** Its stdin, which is otherwise empty. */
  readonly input?: Buffer;
}

interface Ending {
  readonly status: number;
  /** Its stderr waits in a scratch file. */
  readonly hasErrors: boolean;
}

export const INPUT_FILE = '"$scratch"in';

/** The status comes twice, so that a lost digit cannot turn 10 into 0. */
const EXIT = /^exit (\d+) \1 ([01])$/;
const UNDER_WAY = new RegExp(`^(?:begin|busy)$|${EXIT.source}`);
const STARTS_A_JOB = /(?<![&<>])&(?!&)/;
/** Each command has its own file for stderr, since a job that it leaves may go on writing. */
const MOST_ERROR_FILES = 256;
const PING_EVERY_MS = 2000;
/** A prompt may be the command's own, on a board that is too busy to answer at once. */
const UNANSWERED_PINGS = 15;
const TAIL_BYTES = 512;

function endingOf(words: string = ''): Ending | undefined {
  const [, status, isEmpty] = EXIT.exec(words) ?? [];
  return status === undefined ? undefined : { status: Number(status), hasErrors: isEmpty === '0' };
}

/**
 * A command may be silent for as long as it likes. But if its output ends in what looks like a
 * prompt, the shell may have been killed, and the agent must show that it is still there.
 */
async function awaitEnding(agent: Agent, onOutput: OnOutput): Promise<Ending> {
  let tail = '';
  let pingAt = Infinity;
  for (let pings = 0; pings <= UNANSWERED_PINGS;) {
    const got = await agent.console.next(pingAt);
    if (got?.kind === 'text') {
      onOutput(got.bytes);
      tail = (tail + got.bytes).slice(-TAIL_BYTES);
      const isAtPrompt = !['none', 'unknown'].includes(promptOf(tail));
      if (pings === 0) pingAt = isAtPrompt ? performance.now() + PING_EVERY_MS : Infinity;
    } else if (got?.kind === 'reply') {
      const words = agent.wordsOf(got);
      const ending = endingOf(words);
      if (ending) return ending;
      if (got.body === 'gone') throw agent.noteGone();
      if (words === 'busy') [pingAt, pings] = [Infinity, 0];
    }
    if (got && performance.now() < pingAt) continue;
    await agent.ping();
    [pingAt, pings] = [performance.now() + PING_EVERY_MS, pings + 1];
  }
  // A part of the agent may be left, and would take a line from the prompt.
  agent.console.raw.send(STOP);
  throw agent.noteGone();
}

/** `code` says "begin", prints, and answers with its status. */
async function follow(
  agent: Agent,
  code: string,
  onOutput: OnOutput,
  isExact: boolean,
): Promise<Ending> {
  agent.console.keepReturns(isExact);
  try {
    const { answer, lines } = await agent.ask({ code, answer: UNDER_WAY });
    agent.isBusy = true;
    // Both copies of "begin" were lost, so output has come already.
    if (answer !== 'begin') onOutput(lines.map((line) => `${line}\n`).join(''));
    const ending = endingOf(answer) ?? (await awaitEnding(agent, onOutput));
    agent.isBusy = false;
    return ending;
  } finally {
    agent.console.keepReturns(false);
  }
}

/** Returns what our own `code` prints on stdout. It starts no sh and cannot be stopped. */
export async function outputOf(
  agent: Agent,
  code: string,
  isExact: boolean = false,
): Promise<string> {
  let output = '';
  const request = `${assignment('c', code)};say $n begin;(eval "$c") 2>&-;answer exit 0 0 1`;
  await follow(agent, request, (bytes) => (output += bytes), isExact);
  return output;
}

/** Returns the command's status. Its input must be in INPUT_FILE. */
export async function runCommand(agent: Agent, command: ShellCommand): Promise<number> {
  const { text, input, onOutput, onError } = command;
  const code = [
    `@${assignment('c', text)};run ${onError ? 2 : 1}`,
    // In a session of its own, a job is safe from a later command's `kill 0`.
    STARTS_A_JOB.test(text) ? ' $detach' : '',
    input ? ` <${INPUT_FILE}` : '',
  ].join('');
  const { status, hasErrors } = await follow(agent, code, onOutput, onError !== undefined);
  if (onError && (hasErrors || ++agent.errorFiles === MOST_ERROR_FILES)) {
    agent.errorFiles = 0;
    onError(await outputOf(agent, `t cat "$scratch"${agent.serial};t rm -f "$scratch"*`, true));
  }
  return status;
}
