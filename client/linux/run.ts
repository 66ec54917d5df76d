// Runs a command, or code of ours, through the agent.
import { ExitStatus, statusOf } from '../runtime/exit-status.ts';
import type { Agent } from './agent/agent.ts';
import { type Ending, EXIT, OutputReader, type OutputReceiver, UncheckedOutput } from './output.ts';
import { assignment } from './agent/quoting.ts';

type OnOutput = (bytes: string) => void;

export interface ShellCommand {
  readonly text: string;
  /**
   * Gets the output as the board confirms it, and after an interruption the rest as it came.
   * Without `onError` it gets stderr too, and every line ends in a bare LF.
   */
  readonly onOutput: OnOutput;
  /** Gets stderr, once the command has ended. */
  readonly onError?: OnOutput;
  /** Its stdin, which is otherwise empty. */
  readonly input?: Buffer;
  /** For a command that restarts the board, since our checks might reach the bootloader. */
  readonly isUnchecked?: boolean;
}

export const INPUT_FILE = '"$scratch"in';

const UNDER_WAY = new RegExp(`^(?:go|busy|refused|sum [\\w-]*)$|${EXIT.source}`);
const STARTS_A_JOB = /(?<![&<>])&(?!&)/;
/** Each command has its own file for stderr, since a job that it leaves may go on writing. */
const MOST_ERROR_FILES = 256;

function unchecked(error: unknown): never {
  throw statusOf(error) === ExitStatus.commandFailed ? new UncheckedOutput() : error;
}

/** `how` is what the runner's `run` takes. */
async function follow(
  agent: Agent,
  text: string,
  how: string,
  receiver: OutputReceiver,
): Promise<Ending & { readonly serial: number }> {
  const code = `@${assignment('c', text)};run ${how}`;
  const isUnchecked = receiver.isUnchecked === true || !agent.checksOutput;
  agent.console.keepReturns(true);
  try {
    // An earlier command may have taken the scratch folder away, and another may serve.
    for (let tries = 0; tries < 2; tries++) {
      if (agent.checksOutput) await agent.needScratch().catch(unchecked);
      const { answer, lines } = await agent.ask({ code, answer: UNDER_WAY });
      if (answer === 'refused') {
        agent.hasScratch = false;
        continue;
      }
      agent.isBusy = true;
      // Where "go" was lost, output may have come already.
      const early = answer === 'go' ? '' : lines.map((line) => `${line}\n`).join('');
      const { serial } = agent;
      const ending = await new OutputReader(agent, { ...receiver, isUnchecked }).read(
        answer,
        early,
      );
      agent.isBusy = false;
      return { ...ending, serial };
    }
    throw new UncheckedOutput();
  } finally {
    agent.console.keepReturns(false);
  }
}

/** Returns what our own `code` prints on stdout. It starts no sh. */
export async function outputOf(agent: Agent, code: string): Promise<string> {
  let output = '';
  await follow(agent, code, '0', { onOutput: (bytes) => (output += bytes) });
  return output;
}

/** Passes text on with LF for each line's end. Call the result with no text at the end. */
function withBareLineEnds(onOutput: OnOutput): (bytes?: string) => void {
  let returns = '';
  return (bytes) => {
    const text = returns + (bytes ?? '');
    const cut = bytes === undefined ? text.length : text.search(/\r{0,3}$/);
    returns = text.slice(cut);
    onOutput(text.slice(0, cut).replace(/\r{1,3}\n/g, '\n'));
  };
}

/** Returns the command's status. Its input must be in INPUT_FILE. */
export async function runCommand(agent: Agent, command: ShellCommand): Promise<number> {
  const { text, input, onError, isUnchecked } = command;
  const how = [
    onError ? '2' : '1',
    // In a session of its own, a job is safe from a later command's `kill 0`.
    STARTS_A_JOB.test(text) ? ' $detach' : '',
    input ? ` <${INPUT_FILE}` : '',
  ].join('');
  const merged = onError ? undefined : withBareLineEnds(command.onOutput);
  const { status, hasErrors, serial } = await follow(agent, text, how, {
    onOutput: merged ?? command.onOutput,
    onDoubt: (bytes) => agent.console.raw.display.print(bytes),
    isUnchecked,
  }).finally(merged);
  if (onError && (hasErrors || ++agent.errorFiles === MOST_ERROR_FILES)) {
    agent.errorFiles = 0;
    onError(await outputOf(agent, `t cat "$scratch"${serial};t rm -f "$scratch"[0-9i]*`));
  }
  return status;
}
