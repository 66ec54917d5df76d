// --run: the command's output goes to stdout as it comes.
import { Failure } from '../../text/failure.ts';
import { quotable } from '../console/escapes.ts';
import { endsSystem } from '../console/signs.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import type { Agent } from './agent/agent.ts';
import { assignment } from './agent/quoting.ts';
import type { Reply, Text } from './agent/replies.ts';
import { STOP } from './agent/requests.ts';
import type { Arrival } from './agent/shell-console.ts';
import { promptOf } from './login/prompts.ts';

type OnOutput = (bytes: string) => void;

export interface ShellCommand {
  readonly text: string;
  /** The agent leaves by itself right after it, and we need not wait for that. */
  readonly isLast?: boolean;
  readonly onOutput: OnOutput;
}

/** The status comes twice, so that a lost digit cannot turn 10 into 0. */
const EXIT = /^exit (\d+) \1$/;
const BEGIN_OR_EXIT = /^begin$|^exit (\d+) \1$/;
const SIGN_OF_LIFE_MS = 4000;
const PING_EVERY_MS = 2000;
/** A prompt may be the command's own, on a board that is too busy to answer at once. */
const UNANSWERED_PINGS = 15;
const TAIL_BYTES = 512;

/**
 * The kernel has said that it is going down. Returns what came meanwhile if the agent still
 * answers, since any program can print such a message.
 */
async function awaitSignOfLife(agent: Agent, message: string): Promise<(Text | Reply)[]> {
  const { console } = agent;
  // What we typed later would reach the bootloader, and stop its countdown.
  agent.isThere = false;
  if (!message.includes('] reboot: ')) await agent.ping();
  const arrivals: (Text | Reply)[] = [];
  for await (const got of console.until(performance.now() + SIGN_OF_LIFE_MS)) {
    if (got.kind === 'kernel') continue;
    arrivals.push(got);
    if (got.kind === 'text') console.show(got.bytes);
    agent.isThere = got.kind === 'reply' && got.body !== 'gone';
    if (agent.isThere) return arrivals;
  }
  const lastWords = quotable(message.slice(message.indexOf('] ') + 2));
  const cause = `the system went down before ${console.awaited}: ${lastWords}`;
  throw new Failure(cause, ExitStatus.bootFailed);
}

/**
 * A command may be silent for as long as it likes. But if its output ends in what looks like a
 * prompt, the shell may have been killed, and the agent must show that it is still there.
 */
async function awaitStatus(agent: Agent, onOutput: OnOutput): Promise<number> {
  const delayed: Arrival[] = [];
  let tail = '';
  let pingAt = Infinity;
  for (let pings = 0; pings <= UNANSWERED_PINGS;) {
    const got = delayed.shift() ?? (await agent.console.next(pingAt));
    if (got?.kind === 'text') {
      onOutput(got.bytes);
      tail = (tail + got.bytes).slice(-TAIL_BYTES);
      const isAtPrompt = !['none', 'unknown'].includes(promptOf(tail));
      if (pings === 0) pingAt = isAtPrompt ? performance.now() + PING_EVERY_MS : Infinity;
    } else if (got?.kind === 'kernel' && endsSystem(got.bytes)) {
      delayed.push(...(await awaitSignOfLife(agent, got.bytes)));
    } else if (got?.kind === 'reply') {
      const status = EXIT.exec(agent.wordsOf(got.body) ?? '')?.[1];
      if (status !== undefined) return Number(status);
      if (got.body === 'gone') break;
      if (got.body === 'busy') [pingAt, pings] = [Infinity, 0];
    }
    if (got && performance.now() < pingAt) continue;
    await agent.ping();
    [pingAt, pings] = [performance.now() + PING_EVERY_MS, pings + 1];
  }
  // The agent's watcher may have outlived it, and would take a line from the prompt.
  agent.console.raw.send(STOP);
  throw agent.noteGone();
}

/** `code` says "begin", prints, and answers with its status. */
async function follow(agent: Agent, code: string, onOutput: OnOutput): Promise<number> {
  const { answer, lines } = await agent.ask({ code, answer: BEGIN_OR_EXIT });
  const early = EXIT.exec(answer)?.[1];
  if (early === undefined) return awaitStatus(agent, onOutput);
  // Both copies of "begin" were lost, so the output has come already.
  onOutput(lines.map((line) => `${line}\n`).join(''));
  return Number(early);
}

/** Returns the command's status. */
export async function runCommand(agent: Agent, command: ShellCommand): Promise<number> {
  // A command may change the console's modes, as `stty sane` does.
  const code = `${assignment('c', command.text)};run "$c"${command.isLast ? ';exit' : ' modes'}`;
  const status = await follow(agent, code, command.onOutput);
  if (command.isLast) agent.isThere = false;
  return status;
}

/** Returns what our own `code` prints on stdout. It starts no sh and cannot be stopped. */
export async function outputOf(agent: Agent, code: string): Promise<string> {
  let output = '';
  const request = `${assignment('c', code)};say $n begin;(eval "$c") 2>&-;answer exit 0 0`;
  await follow(agent, request, (bytes) => (output += bytes));
  return output;
}
